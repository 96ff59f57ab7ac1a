/* Spreads a codeword's set label bits over the slots, and gives its check. */
#ifndef WZ_SCATTER_H
#define WZ_SCATTER_H

#include "../common/packed.h"

/* Bands first_band..last_band of the blocks whose rank is `piece` modulo `pieces`. */
typedef struct {
    uint32_t pieces, piece, first_band, last_band;
} wz_codeword;

/* How a codeword's label bits are numbered, and where they go. */
typedef struct {
    /* By position, and one past the last: the number of its first label bit in the first block,
     * times WZ_SPREAD; see scatter_walk.h. */
    uint16_t spreads[64 + 1];
    uint32_t block_bits, log2_slots;
    uint32_t *words;
} wz_scattering;

/* Sets `spreads` and `block_bits`. */
void wz_lay_out_labels(const uint8_t *planes, const wz_codeword *codeword, wz_scattering *plan);

/* The words must start as zeros. They end up transformed within each word, but not between.
 * The codeword has one piece. */
void wz_scatter(const wz_indices *indices, const wz_codeword *codeword, const wz_scattering *plan);

/* The same for packed blocks, in any number of pieces; `blocks` counts those of this piece.
 * Returns the sum of the indices' hashes. */
uint32_t wz_scatter_packed(const uint8_t *packed, uint32_t blocks, const wz_codeword *codeword,
                           const wz_scattering *plan);

#endif
