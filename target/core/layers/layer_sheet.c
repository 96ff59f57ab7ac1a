#include "layer_sheet.h"

#include "../common/simd.h"

void wz_sheet_setup(wz_sheet *sheet, uint32_t width, uint32_t height, bool colour, bool halved) {
    sheet->halved = halved;
    sheet->rows = ((height - 1) >> (3 + halved)) + 1;
    sheet->columns = ((width - 1) >> (3 + halved)) + 1;
    sheet->chroma_rows = colour ? (sheet->rows + 1) >> 1 : 0;
    sheet->chroma_columns = (sheet->columns + 1) >> 1;
    sheet->width = colour ? 2 * sheet->chroma_columns : sheet->columns;
    sheet->blocks = sheet->rows * sheet->columns + sheet->chroma_rows * sheet->width;
    sheet->column_bits = wz_bit_length(sheet->width - 1);
    uint32_t bits = sheet->column_bits + wz_bit_length(sheet->rows + sheet->chroma_rows - 1);
    sheet->mask = (1u << bits) - 1;
    sheet->stride = 0x9E3779B1u >> (32 - bits) | 1;
}

/* The rounded 2x2 means of a block, into a quarter of another. */
static void halve(const wz_strip *block, uint8_t *out) {
    const uint8_t *in = block->samples;
    for (uint32_t row = 0; row < 4; row++, in += 2 * block->stride, out += 8) {
        for (uint32_t x = 0; x < 2; x++) {
            uint32_t top = wz_load(in + 4 * x), bottom = wz_load(in + block->stride + 4 * x);
            uint32_t sums = wz_bytes_02(top) + wz_bytes_02(top >> 8) + wz_bytes_02(bottom) +
                            wz_bytes_02(bottom >> 8) + 0x00020002;
            out[2 * x] = (uint8_t)(sums >> 2);
            out[2 * x + 1] = (uint8_t)(sums >> 18);
        }
    }
}

/* For the quarter that lies wholly right of the picture, where `block`'s last column goes on. */
static void halve_edge(const wz_strip *block, uint8_t *out) {
    const uint8_t *in = block->samples + 7;
    for (uint32_t row = 0; row < 4; row++, in += 2 * block->stride, out += 8)
        wz_store_big_endian(out, (uint32_t)((in[0] + in[block->stride] + 1) >> 1) * 0x01010101);
}

static void read_halved(const wz_picture *picture, uint32_t plane, uint32_t column, uint32_t row,
                        wz_block_buffer *buffer) {
    uint32_t width = plane ? (picture->width + 1) >> 1 : picture->width;
    wz_strip block;
    for (uint32_t quarter = 0; quarter < 4; quarter++) {
        uint32_t x = 2 * column + (quarter & 1), y = 2 * row + (quarter >> 1);
        uint8_t *out = (uint8_t *)buffer->halved + 32 * (quarter >> 1) + 4 * (quarter & 1);
        if (quarter & 1 && 8 * x >= width) {
            halve_edge(&block, out);
            continue;
        }
        block.blocks = 1;
        wz_read_strip(picture, plane, x, y, buffer->strip, &block);
        halve(&block, out);
    }
}

int32_t wz_sheet_read(const wz_sheet *sheet, const wz_picture *picture, uint32_t cell,
                      wz_block_buffer *buffer, wz_strip *block) {
    uint32_t row = cell >> sheet->column_bits, column = cell - (row << sheet->column_bits);
    uint32_t plane = row >= sheet->rows, kept_at = row * sheet->width + column;
    if (row >= sheet->rows + sheet->chroma_rows) return -1;
    if (column >= (plane ? sheet->width : sheet->columns)) return -1;
    if (plane) row -= sheet->rows;
    if (plane && column >= sheet->chroma_columns) plane = 2, column -= sheet->chroma_columns;
    block->blocks = 1;
    if (sheet->halved) {
        read_halved(picture, plane, column, row, buffer);
        block->samples = (const uint8_t *)buffer->halved;
        block->stride = 8;
    } else {
        wz_read_strip(picture, plane, column, row, buffer->strip, block);
    }
    return (int32_t)kept_at;
}
