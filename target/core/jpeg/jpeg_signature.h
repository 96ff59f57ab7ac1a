/* A block's signature, straight from its coefficients: each adds a fixed weight to each byte. */
#ifndef WZ_JPEG_SIGNATURE_H
#define WZ_JPEG_SIGNATURE_H

#include "jpeg.h"

/* Sums are two words, each `65536 * second + first` for two of the signature's values in Q7. They
 * start from mid-grey, and from the half that rounds them. */
#define WZ_GREY_SUMS WZ_PAIR(128 * 128 + 64, 128 * 128 + 64)

/* Brings the weights up to date with the file in hand. */
void wz_jpeg_weigh(wz_jpeg *jpeg, uint32_t gain_q6);

/* `part` is 1 for the right half of a block, plus 2 for the lower. */
WZ_INLINE wz_two_words *wz_jpeg_weights(wz_jpeg *jpeg, uint32_t plane, uint32_t part) {
    return jpeg->weights[plane ? 4 * plane - 3 + part : 0];
}

/* Returns two of the signature's bytes as a pair, reflected as those of pixels are. */
WZ_INLINE uint32_t wz_jpeg_signature_pair(uint32_t sums) {
    return wz_bytes_02(sums >> 7 ^ (sums >> 15 & WZ_PAIR(1, 1)) * 255);
}

/* The number that a block has in the wire format's order. */
WZ_INLINE uint32_t wz_jpeg_block_at(const wz_grid *grid, uint32_t plane, uint32_t row) {
    uint32_t luma = grid->columns[0], chroma = grid->columns[1];
    if (!plane) return row * luma + (row & ~1u) * chroma;
    return wz_min(2 * row + 2, grid->rows[0]) * luma + (2 * row + plane - 1) * chroma;
}

#endif
