/* From JPEG's coefficients straight to ours. Both transforms are close to one DCT, so the matrix
 * between them has 22 entries that are not 0, and most of a block's coefficients are 0 too. */
#include "jpeg_scan.h"

#ifndef WZCAM_NO_JPEG

#include "../tables/tables.h"
#include "jpeg_signature.h"
#include "jpeg_tables.h"

/* How a block of the file lies in ours, from top to bottom. */
typedef enum { WHOLE, UPPER, LOWER, UPPER_ALONE } placing;

/* Our rows, in JPEG's columns. */
typedef int32_t half_turned[8][8];

static const uint8_t position_of[8][8] = {
    {0, 1, 5, 6, 14, 15, 27, 28},     {2, 4, 7, 13, 16, 26, 29, 42},
    {3, 8, 12, 17, 25, 30, 41, 43},   {9, 11, 18, 24, 31, 40, 44, 53},
    {10, 19, 23, 32, 39, 45, 52, 54}, {20, 22, 33, 38, 46, 51, 55, 60},
    {21, 34, 37, 47, 50, 56, 59, 61}, {35, 36, 48, 49, 57, 58, 62, 63},
};

WZ_INLINE int32_t clamp(int32_t value, int32_t least, int32_t most) {
    return value < least ? least : value > most ? most : value;
}

/* Adds to every second row of a column. */
WZ_INLINE void spread(int32_t *column, const int16_t *factors, int32_t value) {
    column[8 * 0] += value * factors[0];
    column[8 * 2] += value * factors[2];
    column[8 * 4] += value * factors[4];
    column[8 * 6] += value * factors[6];
}

/* The lower half's matrix is the upper's, with the sign of every other entry turned. A half with
 * no partner is mirrored, which doubles the even rows and cancels the odd. */
static void add_columns(const int32_t *list, const int32_t *end, const uint8_t *steps,
                        placing where, int32_t *cells) {
    do {
        uint32_t position = (*list & 511) >> 3, cell = wz_jpeg_cell_of[position];
        int32_t value = clamp((*list >> 9) * steps[position], -1024, 1023);
        uint32_t odd = cell >> 3 & 1;
        if (where == WHOLE) {
            spread(cells + (cell & 15), wz_jpeg_whole[cell >> 3] + odd, value);
            continue;
        }
        for (uint32_t row = 0; row < (where == UPPER_ALONE ? 1u : 2u); row++)
            spread(cells + 8 * row + (cell & 7), wz_jpeg_half[cell >> 3] + row,
                   where == UPPER_ALONE           ? 2 * value
                   : where == LOWER && row != odd ? -value
                                                  : value);
    } while (++list != end);
}

/* No block of samples has a coefficient past these, and the codes after us rely on that. */
WZ_INLINE int32_t limited(int32_t value, uint32_t position) {
    static const int32_t most[9] = {8192,   69632, 12952,  69632, 591872,
                                    110097, 12952, 110097, 20480};
    return clamp(value, -most[wz_kind_of[position]], most[wz_kind_of[position]]);
}

WZ_NOINLINE void store(wz_coefficients *out, uint32_t position, int32_t value) {
    out->values[position] = limited(value, position);
    out->significant[position >> 5] |= wz_rotate_right(0x80000000u, position);
}

/* Rounds the sum for one column of a row, and stores it if it is outside the dead zone. */
WZ_INLINE void keep(wz_coefficients *out, const uint8_t *positions, const wz_dead_zones *zones,
                    uint32_t row_shift, uint32_t column, int32_t sum) {
    int32_t value = ((sum >> (WZ_JPEG_SHIFT(column) - 1) >> row_shift) + 1) >> 1;
    int32_t largest = zones->largest[column & 1 ? 1 : column & 2];
    if ((uint32_t)(value + largest) > 2 * (uint32_t)largest) store(out, positions[column], value);
}

WZ_INLINE uint32_t size_of(int32_t value) { return (uint32_t)(value ^ value >> 31); }

/* The factors are those of wz_jpeg_whole. */
WZ_INLINE void turn_row(const int32_t *x, uint32_t row, const wz_dead_zones *zones,
                        wz_coefficients *out) {
    const uint8_t *positions = position_of[row];
    uint32_t shift = WZ_JPEG_SHIFT(row);
    /* An odd column's dead zone is 24.04 times as wide as one of length 1, and no factors add up to
     * more than 1.16 times their length. So nothing under this can leave a dead zone. */
    int32_t quiet = ((zones->largest[1] * 9 >> 8) - 1) * (1 << shift);
    int32_t a = x[0], b = x[2], c = x[4], d = x[6];
    if ((int32_t)(size_of(a) | size_of(b) | size_of(c) | size_of(d)) >= quiet) {
        keep(out, positions, zones, shift, 0, 724 * a);
        keep(out, positions, zones, shift, 4, 724 * c);
        keep(out, positions, zones, shift, 2, 571 * b - 41 * d);
        keep(out, positions, zones, shift, 6, 41 * b + 571 * d);
    }
    a = x[1], b = x[3], c = x[5], d = x[7];
    if ((int32_t)(size_of(a) | size_of(b) | size_of(c) | size_of(d)) < quiet) return;
    keep(out, positions, zones, shift, 1, 768 * a + 15 * b + 17 * c - 37 * d);
    keep(out, positions, zones, shift, 3, -17 * a + 768 * b + 37 * c - 15 * d);
    keep(out, positions, zones, shift, 5, -15 * a - 37 * b + 768 * c + 17 * d);
    keep(out, positions, zones, shift, 7, 37 * a + 17 * b - 15 * c + 768 * d);
}

/* As add_columns does from top to bottom. `right` is NULL if the picture ends before it. */
WZ_COLD static int32_t halved_sum(const int32_t *left, const int32_t *right, uint32_t column) {
    int32_t sum = 0;
    for (uint32_t i = 0; i < 8; i++) {
        int32_t other = right ? right[i] : i & 1 ? -left[i] : left[i];
        sum += wz_jpeg_half[i][column] * (left[i] + ((i ^ column) & 1 ? -other : other));
    }
    return sum;
}

WZ_COLD static void halve_row(const int32_t *left, const int32_t *right, uint32_t row,
                              const wz_dead_zones *zones, wz_coefficients *out) {
    for (uint32_t column = 0; column < 8; column++)
        keep(out, position_of[row], zones, WZ_JPEG_SHIFT(row), column,
             halved_sum(left, right, column));
}

/* Reads the one or two blocks that make a column of ours. `side` is 1 for a right half. */
static void read_column(wz_jpeg *jpeg, uint32_t plane, uint32_t column, uint32_t row, uint32_t side,
                        wz_two_words *sums, half_turned cells) {
    for (wz_two_words *to = (void *)cells, *end = to + 32; to != end;) {
        wz_put_two(&to, 0, 0);
        wz_put_two(&to, 0, 0);
        wz_put_two(&to, 0, 0);
        wz_put_two(&to, 0, 0);
    }
    if (plane >= jpeg->components) return;
    placing where = WHOLE;
    if (plane && jpeg->halve_down) {
        row *= 2;
        where = row + 1 < jpeg->selection->grid.rows[0] ? UPPER : UPPER_ALONE;
    }
    for (;; row++, side += 2, where = LOWER) {
        int32_t list[64];
        const wz_two_words *weights = wz_jpeg_weights(jpeg, plane, side);
        int32_t *end = wz_jpeg_read_block(jpeg, plane, column, row, weights, sums, list);
        add_columns(list, end, jpeg->planes[plane].steps, where, (int32_t *)cells);
        if (where != UPPER) return;
    }
}

void wz_jpeg_transform(wz_jpeg *jpeg, const wz_place *place, uint32_t index,
                       const wz_dead_zones zones[8], wz_coefficients *out) {
    const wz_grid *grid = &jpeg->selection->grid;
    uint32_t plane = place->plane, column = place->column + index;
    bool halved = plane && jpeg->halve_across, paired = halved && 2 * column + 1 < grid->columns[0];
    wz_two_words sums = {WZ_GREY_SUMS, WZ_GREY_SUMS};
    union {
        half_turned cells;
        wz_two_words cleared_as[32];
    } left, right;
    read_column(jpeg, plane, column << halved, place->row, 0, &sums, left.cells);
    if (paired) read_column(jpeg, plane, 2 * column + 1, place->row, 1, &sums, right.cells);
    jpeg->selection->signatures[wz_jpeg_block_at(grid, plane, place->row) + column] =
        wz_jpeg_signature_pair(sums.first) | wz_jpeg_signature_pair(sums.second) << 8;

    out->significant[0] = out->significant[1] = 0;
    for (uint32_t row = 0; row < 8; row++) {
        if (halved)
            halve_row(left.cells[row], paired ? right.cells[row] : NULL, row, zones + row, out);
        else
            turn_row(left.cells[row], row, zones + row, out);
    }
    /* The DC is always wanted, and is not among the significant. */
    int32_t dc_q16 = halved ? halved_sum(left.cells[0], paired ? right.cells[0] : NULL, 0)
                            : 724 * left.cells[0][0];
    out->values[0] = limited((dc_q16 + 0x8000) >> 16, 0);
    out->significant[0] &= 0x7FFFFFFF;
}

#endif
