/* Makes a block of 4:2:0 chroma from one, two or four of the file's, by their coefficients. */
#ifndef WZ_JPEG_CHROMA_H
#define WZ_JPEG_CHROMA_H

#include "jpeg_scan.h"

/* As wz_jpeg_read_block, for the block at (column, row) of our chroma plane. */
void wz_jpeg_read_chroma(wz_jpeg *jpeg, uint32_t plane, uint32_t column, uint32_t row,
                         wz_jpeg_block *block);

#endif
