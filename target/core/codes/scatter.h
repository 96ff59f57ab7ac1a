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
    /* By position: the label's offset among a block's bits << 16 | its mask, 0 in other bands. */
    uint32_t labels[64];
    uint32_t block_bits, slot_mask, fold;
    uint32_t *words;
} wz_scattering;

/* Sets `labels` and `block_bits`. */
void wz_lay_out_labels(const uint8_t *planes, const wz_codeword *codeword, wz_scattering *plan);

/* The words must start as zeros. They end up transformed within each word, but not between.
 * The codeword has one piece. */
void wz_scatter(const wz_indices *indices, const wz_codeword *codeword, const wz_scattering *plan);

/* The same for packed blocks, in any number of pieces; `blocks` counts those of this piece. It
 * adds the indices' hashes to *check, unless that is NULL. */
void wz_scatter_packed(const uint8_t *packed, uint32_t blocks, const wz_codeword *codeword,
                       const wz_scattering *plan, uint32_t *check);

#endif
