/* Turns a block's coefficients into entries of the slice. */
#ifndef WZ_QUANTISER_H
#define WZ_QUANTISER_H

#include "indices.h"
#include "transform.h"

typedef struct {
    wz_dead_zones zones[3];
    const uint32_t *scales; /* by position */
    uint32_t shift, dc_rounding, ac_rounding;
    bool can_be_wide;
} wz_quantiser;

/* What the slice header needs to know of the indices. */
typedef struct {
    uint32_t spans[64]; /* by position: as many bits long as the widest index's two's complement */
    uint32_t check;
} wz_tally;

void wz_quantiser_setup(wz_quantiser *quantiser, uint32_t qp);

/* Appends one block, for which WZ_MAX_BLOCK_ENTRIES must be free. */
void wz_quantise(const wz_quantiser *quantiser, const wz_coefficients *coefficients,
                 wz_indices *indices, wz_tally *tally);

#endif
