/* Constants of docs/formats/jpeg-input.md, which gives their formulas. */
#ifndef WZ_JPEG_TABLES_H
#define WZ_JPEG_TABLES_H

#include <stdint.h>

/* By position: 8 * row + column. */
extern const uint8_t wz_jpeg_cell_of[64];

/* The inverse of that. */
extern const uint8_t wz_jpeg_position_of[64];

/* The orthonormal DCT, by frequency and sample. The second half mirrors the first, with the sign
 * turned at odd frequencies. */
extern const int16_t wz_jpeg_cosines_q11[8][4];

/* Shrinks a block into the first half of another, by the one's frequency and then the other's. */
extern const int16_t wz_jpeg_half_q10[8][8];

/* The four tables of annex K of ITU-T T.81, in the order and the form of wz_huffman_tables. */
extern const uint8_t wz_standard_huffman[];

#endif
