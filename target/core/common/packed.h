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
#define WZ_LOAD_BITS 18 /* hold those of one position in WZ_MAX_CODED_BLOCKS */

/* Blocks being appended, and what the quantiser has seen of them. */
typedef struct {
    uint8_t *next;
    uint32_t blocks;
    uint32_t squares; /* of the indices' hashes, for the slice check */
    /* By position: the span of a wz_tally << WZ_LOAD_BITS | the load. */
    uint32_t tallies[64];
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

/* Returns the index of the token at *next, steps past it, and gives the zeros before it. */
WZ_INLINE int32_t wz_take_run_and_index(const uint8_t **next, uint32_t *run) {
    uint32_t token = **next;
    WZ_OPAQUE_HERE(token);
    ++*next;
    WZ_OPAQUE_HERE(*next);
    *run = token >> 4;
    if (!WZ_RARELY(!(token << 28))) return (int32_t)(token << 28) >> 28;
    *run += (uint32_t)**next >> 5 << 4;
    *next += 2;
    return wz_wide_index(*next - 2);
}

/* These two move a position on to the token's: as a number, or as a place in a table. */
WZ_INLINE int32_t wz_take_token(const uint8_t **next, uint32_t *position) {
    uint32_t run;
    int32_t index = wz_take_run_and_index(next, &run);
    *position += run + 1;
    return index;
}

WZ_INLINE int32_t wz_take_token_along(const uint8_t **next, const uint16_t **place) {
    uint32_t run;
    int32_t index = wz_take_run_and_index(next, &run);
    *place += run + 1;
    return index;
}

#endif
