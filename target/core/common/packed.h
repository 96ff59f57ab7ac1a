/* Coded blocks as the ring holds them: about a byte for each non-zero index.
 *
 * A block is its length in bytes, its DC index, and a token for each non-zero AC index.
 *   DC:     one signed byte, or WZ_WIDE_DC and two bytes.
 *   token:  run << 4 | index, where the run counts the zeros before it. If either needs more than
 *           four bits, the index is 0 here and two bytes follow: run >> 4 << 13 | index. */
#ifndef WZ_PACKED_H
#define WZ_PACKED_H

#include "indices.h"

#define WZ_WIDE_DC 0x80

/* A band's load stands for the bits that it will need. Beside the level of their block, this is
 * what a DC index and a non-zero AC index add to it. */
#define WZ_BLOCK_LOAD 3
#define WZ_INDEX_LOAD 6
#define WZ_SETTLED_LEVEL 3 /* its finer step costs about as much as a small change */

/* Blocks being appended, and what the quantiser has seen of them. */
typedef struct {
    uint8_t *next;
    uint32_t blocks;
    uint32_t squares; /* of the indices' hashes, for the slice check */
    wz_tally tallies[WZ_BANDS]; /* `second` is the band's load */
} wz_packer;

/* Returns the 13-bit index in the two bytes at `bytes`. */
WZ_INLINE int32_t wz_wide_index(const uint8_t *bytes) {
    return (int32_t)((uint32_t)bytes[0] << 27 | (uint32_t)bytes[1] << 19) >> 19;
}

/* Returns the DC index at *next, and steps past it. */
WZ_INLINE int32_t wz_take_dc(const uint8_t **next) {
    uint32_t byte = *(*next)++;
    if (!WZ_RARELY(byte == WZ_WIDE_DC)) return (int8_t)byte;
    *next += 2;
    return wz_wide_index(*next - 2);
}

/* Returns the index of the token at *next, steps past it, and moves *key on to its position, by
 * `unit` for each. */
WZ_INLINE int32_t wz_take_keyed_token(const uint8_t **next, uint32_t *key, uint32_t unit) {
    uint32_t token = *(*next)++;
    int32_t index = (int32_t)(token << 28) >> 28;
    WZ_OPAQUE(*next);
    *key += ((token >> 4) + 1) * unit;
    if (!WZ_RARELY(!index)) return index;
    *key += ((uint32_t)**next >> 5 << 4) * unit;
    *next += 2;
    return wz_wide_index(*next - 2);
}

WZ_INLINE int32_t wz_take_token(const uint8_t **next, uint32_t *position) {
    return wz_take_keyed_token(next, position, 1);
}

#endif
