/* Spreads a codeword's set label bits over the slots, and gives its check. */
#ifndef WZ_SCATTER_H
#define WZ_SCATTER_H

#include "../common/indices.h"
#include "../live/request.h"

/* How a codeword's label bits are numbered, and where they go. */
typedef struct {
    /* By position: the label's offset among a block's bits << 16 | its mask, 0 in other bands. */
    uint32_t labels[64];
    uint32_t block_bits, slot_mask, fold;
    uint32_t *words;
} wz_scattering;

/* Sets `labels` and `block_bits`. */
void wz_lay_out_labels(const wz_indices *indices, const wz_codeword *codeword, wz_scattering *plan);

/* The words must start as zeros. They end up transformed within each word, but not between. */
void wz_scatter(const wz_indices *indices, const wz_codeword *codeword, const wz_scattering *plan);

uint32_t wz_codeword_check(const wz_indices *indices, const wz_codeword *codeword);

#endif
