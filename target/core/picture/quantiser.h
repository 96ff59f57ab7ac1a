/* Turns a block's coefficients into indices. */
#ifndef WZ_QUANTISER_H
#define WZ_QUANTISER_H

#include "../common/packed.h"
#include "transform.h"

typedef struct {
    uint32_t scales[64]; /* by position */
    uint32_t fraction_bits; /* of the scales */
    bool can_be_wide;
    wz_dead_zones zones[8];
} wz_quantiser;

void wz_quantiser_setup(wz_quantiser *quantiser, uint32_t qp);

/* Appends one block, for which WZ_MAX_BLOCK_ENTRIES must be free. */
void wz_quantise(const wz_quantiser *quantiser, const wz_coefficients *coefficients,
                 wz_indices *indices);

/* Appends one packed block, of up to 193 bytes. `level` says how much it has changed. */
void wz_quantise_packed(const wz_quantiser *quantiser, const wz_coefficients *coefficients,
                        uint32_t level, wz_packer *packer);

/* Gives each band's count of label bits, and its load. */
void wz_sum_tallies(const wz_packer *packer, uint8_t *planes, uint32_t *loads);

#endif
