/* The plain code: an adaptive run-level code, for when prediction does not help. */
#ifndef WZ_PLAIN_H
#define WZ_PLAIN_H

#include "../common/packed.h"
#include "bits.h"

typedef struct {
    uint32_t dc, count, run[3], level[3];
    int32_t last_dc;
} wz_plain_contexts;

/* Field by field, because an assignment can become a call to memcpy. */
WZ_INLINE void wz_copy_plain_contexts(wz_plain_contexts *to, const wz_plain_contexts *from) {
    to->dc = from->dc, to->count = from->count, to->last_dc = from->last_dc;
    for (uint32_t i = 0; i < 3; i++) to->run[i] = from->run[i], to->level[i] = from->level[i];
}

void wz_start_plain(wz_plain_contexts *states);
void wz_put_plain_block(const wz_indices *indices, uint32_t rank, uint32_t first_band,
                        uint32_t last_band, wz_plain_contexts *states, wz_writer *writer);

/* The same for all bands of a packed block. */
void wz_put_plain_packed(const uint8_t *block, wz_plain_contexts *states, wz_writer *writer);

/* The length of that code for `blocks` packed blocks in a row, from fresh contexts. */
uint32_t wz_plain_packed_bits(const uint8_t *packed, uint32_t blocks);

#endif
