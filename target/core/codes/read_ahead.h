/* Keeps the next syndrome bits of codewords whose transform has had to make way for another.
 *
 * A host tops up several codewords in turn, and reading a little ahead costs far less than building
 * one again. The records lie in the entries that the slice left free, so they need no memory of
 * their own; with no room for them the answers are the same, only slower. */
#ifndef WZ_READ_AHEAD_H
#define WZ_READ_AHEAD_H

#include "../common/indices.h"
#include "../live/request.h"

#define WZ_AHEAD_BITS 640

typedef struct {
    wz_codeword codeword;
    uint16_t offset, count;
    uint8_t data[WZ_AHEAD_BITS / 8];
} wz_ahead;

/* Returns the codeword's record, or NULL. */
wz_ahead *wz_ahead_find(const wz_indices *indices, const wz_codeword *codeword);

/* Returns a record for the caller to fill, in place of the oldest if need be, or NULL. */
wz_ahead *wz_ahead_claim(wz_indices *indices, const wz_codeword *codeword);

#endif
