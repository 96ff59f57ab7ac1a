/* Constants of docs/formats/jpeg-input.md, which gives their formulas. */
#ifndef WZ_JPEG_TABLES_H
#define WZ_JPEG_TABLES_H

#include <stdint.h>

/* By position: 8 * row + column. */
extern const uint8_t wz_jpeg_cell_of[64];

/* The orthonormal DCT, by frequency and sample. */
extern const int16_t wz_jpeg_cosines_q11[8][8];

/* From JPEG's frequencies to our transform's, by the one and then the other. The first keeps the
 * size, and the second shrinks a block into the first half of another. */
extern const int16_t wz_jpeg_whole[8][8], wz_jpeg_half[8][8];

/* The fraction bits of those two, by our transform's frequency. */
#define WZ_JPEG_SHIFT(frequency) ((frequency)&1 ? 5 : (frequency)&2 ? 7 : 8)

/* The four tables of annex K of ITU-T T.81, in the order and the form of wz_huffman_tables. */
extern const uint8_t wz_standard_huffman[];

#endif
