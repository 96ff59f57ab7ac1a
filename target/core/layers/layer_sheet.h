/* A picture's blocks at full or half size, laid out on one sheet and visited in scattered order.
 *
 * Cb and Cr lie side by side under luma. Every packet thus samples the whole picture: its need for
 * parity is near the mean, and its loss leaves single blocks. */
#ifndef WZ_LAYER_SHEET_H
#define WZ_LAYER_SHEET_H

#include "../picture/pixels.h"

typedef struct {
    uint32_t rows, columns, chroma_rows, chroma_columns;
    uint32_t width, blocks, column_bits, mask, stride;
    bool halved;
    uint32_t *signatures; /* of the last frame with a base, by row * width + column */
} wz_sheet;

typedef struct {
    wz_strip_buffer strip;
    uint8_t halved[8][8] WZ_WORD_ALIGNED;
} wz_block_buffer;

void wz_sheet_setup(wz_sheet *sheet, uint32_t width, uint32_t height, bool colour, bool halved);

/* Gives the block at `cell`, which is row << column_bits | column, and returns where its signature
 * is kept; or returns -1 if the sheet has no block there. */
int32_t wz_sheet_read(const wz_sheet *sheet, const wz_picture *picture, uint32_t cell,
                      wz_block_buffer *buffer, wz_strip *block);

#endif
