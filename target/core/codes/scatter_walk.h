/* A walk over the packed blocks of one piece, which lists its set label bits and sums its hashes.
 */
#ifndef WZ_SCATTER_WALK_H
#define WZ_SCATTER_WALK_H

#include "../common/thumb.h"

/* A label bit's way to its slot starts with its number times this, modulo the count of slots. */
#define WZ_SPREAD 0x4F1B

/* The assembly loads these in groups, so their order matters. The first six do not change. */
typedef struct {
    uint32_t last_key, key_step, spread_step, others; /* `others` are the other pieces */
    uint32_t start; /* the first position */
    const uint16_t *spreads;

    const uint8_t *next, *end; /* in the block in hand. At first, NULL and that block's start */
    const uint16_t *passed; /* in `spreads`, at the last position that was passed */
    uint16_t *out;
    uint32_t key; /* of the rank; add `passed << 12` for that of the position */
    uint32_t block_spread, check;
    const uint16_t *stop; /* at the last position */
    const uint16_t *full; /* past this, the list may have no room for another label */
} wz_walk;

#endif
