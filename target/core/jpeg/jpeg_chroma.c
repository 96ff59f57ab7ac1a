#include "jpeg_chroma.h"

#ifndef WZCAM_NO_JPEG

#include "jpeg_signature.h"
#include "jpeg_tables.h"

/* How a block of the file lies in ours, along one axis. A first half is alone where the picture
 * ends before the second. */
typedef enum { WHOLE, FIRST_HALF, SECOND_HALF, ALONE } placing;

typedef struct {
    uint32_t columns; /* a bit for each that has been set; the others hold anything */
    int32_t values_q14[8][8]; /* by column and row */
} halved_block;

/* Says how the `half`th of the file's blocks for ours at `at` lies, where the file has `count`. */
static placing placing_of(bool halved, uint32_t at, uint32_t half, uint32_t count) {
    if (!halved) return WHOLE;
    return half ? SECOND_HALF : 2 * at + 1 < count ? FIRST_HALF : ALONE;
}

/* Returns what to multiply by wz_jpeg_half_q10, from one frequency to another. The second half's
 * factors are the first's, with the sign of every other one turned. A half that is alone is
 * mirrored, which doubles the even frequencies and cancels the odd. */
WZ_INLINE int32_t placed(int32_t value, placing where, uint32_t from, uint32_t to) {
    if (where == ALONE) return to & 1 ? 0 : 2 * value;
    return where == SECOND_HALF && (from ^ to) & 1 ? -value : value;
}

static void add_to_column(halved_block *ours, uint32_t column, int32_t value_q4, uint32_t row,
                          placing down) {
    int32_t *values = ours->values_q14[column];
    if (!(ours->columns >> column & 1)) {
        for (uint32_t to = 0; to < 8; to += 2) {
            values[to] = values[to + 1] = 0;
            WZ_OPAQUE(to); /* or it may become a call of memset */
        }
    }
    ours->columns |= 1u << column;
    if (down == WHOLE) {
        values[row] += value_q4 * 1024;
        return;
    }
    int32_t even = placed(value_q4, down, row, 0), odd = placed(value_q4, down, row, 1);
    for (const int16_t *factor = wz_jpeg_half_q10[row], *end = factor + 8; factor != end;) {
        *values++ += even * *factor++;
        *values++ += odd * *factor++;
    }
}

static void add_block(halved_block *ours, const wz_jpeg_block *block, placing down,
                      placing across) {
    for (const uint8_t *entry = block->list; entry != block->end; entry++) {
        uint32_t cell = wz_jpeg_cell_of[*entry], from = cell & 7;
        int32_t value = wz_jpeg_clamp(block->values[*entry], 1024);
        if (across == WHOLE) add_to_column(ours, from, 16 * value, cell >> 3, down);
        for (uint32_t to = 0; across != WHOLE && to < 8; to++) {
            int32_t part_q4 =
                (placed(value, across, from, to) * wz_jpeg_half_q10[from][to] + 32) >> 6;
            if (part_q4) add_to_column(ours, to, part_q4, cell >> 3, down);
        }
    }
}

static void list_block(const halved_block *ours, wz_jpeg_block *block) {
    wz_jpeg_clear_values(block);
    uint8_t *next = block->list;
    *next++ = 0;
    for (uint32_t column = 0, left = ours->columns; left; column++, left >>= 1) {
        for (uint32_t row = 0; left & 1 && row < 8; row++) {
            uint8_t position = wz_jpeg_position_of[8 * row + column];
            int32_t value = block->values[position] = (ours->values_q14[column][row] + 8192) >> 14;
            if (position && wz_jpeg_is_over(value, block->dead_zone)) *next++ = position;
        }
    }
    block->end = next;
}

void wz_jpeg_read_chroma(wz_jpeg *jpeg, uint32_t plane, uint32_t column, uint32_t row,
                         wz_jpeg_block *block) {
    const wz_grid *grid = &jpeg->selection->grid;
    halved_block ours;
    ours.columns = 0;
    placing down = plane < jpeg->components ? FIRST_HALF : WHOLE; /* a grey file has none */
    for (uint32_t y = 0; down == FIRST_HALF; y++) {
        down = placing_of(jpeg->halve_down, row, y, grid->rows[0]);
        placing across = FIRST_HALF;
        for (uint32_t x = 0; across == FIRST_HALF; x++) {
            across = placing_of(jpeg->halve_across, column, x, grid->columns[0]);
            wz_jpeg_read_block(jpeg, jpeg->planes + plane, (column << jpeg->halve_across) + x,
                               (row << jpeg->halve_down) + y,
                               wz_jpeg_weights(jpeg, plane, 2 * y + x), block);
            if (down == WHOLE && across == WHOLE) return;
            add_block(&ours, block, down, across);
        }
    }
    list_block(&ours, block);
}

#endif
