/* The plain code: an adaptive run-level code, for when prediction does not help. */
#ifndef WZ_PLAIN_H
#define WZ_PLAIN_H

#include "../common/packed.h"
#include "bits.h"

#define WZ_LONGEST_PLAIN_BLOCK 408 /* bytes */

typedef struct {
    uint32_t dc, count, run[3], level[3];
    int32_t last_dc;
} wz_plain_contexts;

void wz_start_plain(wz_plain_contexts *states);
void wz_put_plain_block(const wz_indices *indices, uint32_t rank, uint32_t first_band,
                        uint32_t last_band, wz_plain_contexts *states, wz_writer *writer);

/* The same for all bands of a packed block. */
void wz_put_plain_packed(const uint8_t *block, wz_plain_contexts *states, wz_writer *writer);

#endif
