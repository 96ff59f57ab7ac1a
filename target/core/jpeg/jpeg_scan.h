/* Reads the blocks of a JPEG's scan: all of them in turn, and later any one again. */
#ifndef WZ_JPEG_SCAN_H
#define WZ_JPEG_SCAN_H

#include "jpeg.h"

/* Reads the block at (column, row) of one of the file's own planes, after wz_jpeg_open. Adds it to
 * `sums`, and lists its coefficients as `index << 9 | 8 * position`. Returns the list's end. */
int32_t *wz_jpeg_read_block(wz_jpeg *jpeg, uint32_t plane, uint32_t column, uint32_t row,
                            const wz_two_words *weights, wz_two_words *sums, int32_t list[64]);

#endif
