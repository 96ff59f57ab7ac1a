#include "transform.h"

#include <stdbool.h>

#include "../common/thumb.h"

/* By row and column. */
static const uint8_t positions[8][8] = {
    {0, 1, 5, 6, 14, 15, 27, 28},     {2, 4, 7, 13, 16, 26, 29, 42},
    {3, 8, 12, 17, 25, 30, 41, 43},   {9, 11, 18, 24, 31, 40, 44, 53},
    {10, 19, 23, 32, 39, 45, 52, 54}, {20, 22, 33, 38, 46, 51, 55, 60},
    {21, 34, 37, 47, 50, 56, 59, 61}, {35, 36, 48, 49, 57, 58, 62, 63},
};

#if WZ_THUMB == 2
#include "transform_thumb2.h"
#else

typedef struct {
    uint32_t sum, difference;
} butterfly;

/* Takes two columns from each of two mirrored lines. */
WZ_INLINE butterfly mirror(const uint8_t *upper, const uint8_t *lower, bool bytes_31) {
    uint32_t first = wz_load_aligned(upper), second = wz_load_aligned(lower);
    first = bytes_31 ? wz_bytes_31(first) : wz_bytes_02(first);
    second = bytes_31 ? wz_bytes_31(second) : wz_bytes_02(second);
    return (butterfly){first + second, first - second};
}

/* Stops the compiler from expanding a factored sum into a longer one. */
WZ_INLINE uint32_t as_written(uint32_t value) {
    WZ_OPAQUE(value);
    return value;
}

/* Returns 2 * `two` + 3 * `three`, in the fewest instructions. */
WZ_INLINE uint32_t two_and_three(uint32_t two, uint32_t three) {
    return as_written(2 * as_written(two + three) + three);
}

WZ_INLINE uint32_t two_less_three(uint32_t two, uint32_t three) {
    return as_written(2 * as_written(two - three) - three);
}

/* Transforms two columns at once, as the word `high * 65536 + low`. Word arithmetic has free
 * shifts, which lane arithmetic lacks; the price is that a negative low lane borrows 1 from the
 * high one, until the row pass repays it. `lines` are the block's even lines. */
WZ_INLINE void transform_columns(const uint8_t *const lines[4], uint32_t stride, bool bytes_31,
                                 uint32_t *out) {
    butterfly m0 = mirror(lines[0], lines[3] + stride, bytes_31);
    butterfly m3 = mirror(lines[1] + stride, lines[2], bytes_31);
    uint32_t outer_sum = as_written(m0.sum + m3.sum),
             outer_difference = as_written(m0.sum - m3.sum);
    butterfly m1 = mirror(lines[0] + stride, lines[3], bytes_31);
    butterfly m2 = mirror(lines[1], lines[2] + stride, bytes_31);
    uint32_t inner_sum = as_written(m1.sum + m2.sum),
             inner_difference = as_written(m1.sum - m2.sum);
    out[4 * 0] = outer_sum + inner_sum;
    out[4 * 4] = outer_sum - inner_sum;
    out[4 * 2] = 2 * outer_difference + inner_difference;
    out[4 * 6] = outer_difference - 2 * inner_difference;

    uint32_t d0 = as_written(m0.difference), d1 = as_written(m1.difference);
    uint32_t d2 = as_written(m2.difference), d3 = as_written(m3.difference);
    uint32_t a = two_and_three(d1 + d2, d0), b = two_and_three(d1 - d2, d3);
    out[4 * 1] = 4 * a + b;
    out[4 * 7] = a - 4 * b;
    uint32_t c = two_less_three(d0 - d3, d2), d = two_less_three(d0 + d3, d1);
    out[4 * 3] = 4 * c + d;
    out[4 * 5] = 4 * d - c;
}

WZ_INLINE void transform_four_columns(const uint8_t *samples, uint32_t stride,
                                      uint32_t *restrict out) {
    const uint8_t *lines[4];
    lines[0] = samples;
    lines[1] = samples + 2 * stride;
    WZ_OPAQUE(lines[1]);
    lines[2] = samples + 4 * stride;
    lines[3] = lines[1] + 4 * stride;
    WZ_OPAQUE(lines[2]);
    WZ_OPAQUE(lines[3]);
    transform_columns(lines, stride, false, out);
    transform_columns(lines, stride, true, out + 1);
}

WZ_NOINLINE void column_pass(const uint8_t *samples, uint32_t stride, uint32_t *restrict out) {
    for (const uint32_t *end = out + 4; out != end; out += 2, samples += 4) {
        WZ_OPAQUE(samples);
        transform_four_columns(samples, stride, out);
    }
}

typedef struct {
    wz_coefficients *out;
    uint32_t significant[2];
} row_pass;

WZ_INLINE void keep(row_pass *pass, uint32_t position, int32_t value, int32_t largest) {
    if ((uint32_t)(value + largest) <= 2 * (uint32_t)largest) return;
    pass->out->values[position] = value;
    pass->significant[position >> 5] |= 0x80000000u >> (position & 31);
}

/* Rows from this one on are so often all zero that it pays to ask first. */
#define FIRST_QUIET_ROW 4

/* Of a word of the column pass, whose borrow the zones allow for. */
WZ_INLINE int32_t energy(uint32_t word) { return wz_dot(word, word); }

/* Parts a word of the column pass, and repays its borrow. */
WZ_INLINE int32_t part(uint32_t word, int32_t *high) {
    int32_t low = wz_low(word);
    *high = (int32_t)(word - (uint32_t)low) >> 16;
    return low;
}

/* A row is the pairs (y0, y2), (y3, y1), (y4, y6), (y7, y5), in which mirrored columns line up. So
 * two stages of butterflies fit in words, and only the weights need whole registers. */
WZ_INLINE void transform_row(row_pass *pass, const uint32_t *pairs, const wz_dead_zones *zones,
                             const uint8_t *position, uint32_t row) {
    pairs += 4 * row;
    zones +=
        row & 1 ? 1 : row & 2; /* the first row of its kind, whose zones may still be at hand */
    if (row >= FIRST_QUIET_ROW &&
        energy(pairs[0]) + energy(pairs[1]) + energy(pairs[2]) + energy(pairs[3]) <
            zones->quiet_energy)
        return;
    uint32_t s02 = as_written(pairs[0] + pairs[3]), s31 = as_written(pairs[1] + pairs[2]);
    uint32_t d02 = as_written(pairs[0] - pairs[3]), d31 = as_written(pairs[1] - pairs[2]);
    int32_t inner, outer = part(s02 + s31, &inner), largest = zones->largest[0];
    if (row)
        keep(pass, position[0], outer + inner, largest);
    else
        pass->out->values[0] = outer + inner - 128 * 64;
    keep(pass, position[4], outer - inner, largest);

    outer = part(s02 - s31, &inner), largest = zones->largest[2];
    keep(pass, position[2], 2 * outer - inner, largest);
    keep(pass, position[6], outer + 2 * inner, largest);

    if (row && energy(d02) + energy(d31) < zones->quiet_odd_energy) return;
    int32_t d2, d0 = part(d02, &d2), d1, d3 = part(d31, &d1);
    largest = zones->largest[1];
    int32_t a = (int32_t)two_and_three((uint32_t)(d1 + d2), (uint32_t)d0);
    int32_t b = (int32_t)two_and_three((uint32_t)(d1 - d2), (uint32_t)d3);
    int32_t c = (int32_t)two_less_three((uint32_t)(d0 - d3), (uint32_t)d2);
    int32_t d = (int32_t)two_less_three((uint32_t)(d0 + d3), (uint32_t)d1);
    keep(pass, position[1], 4 * a + b, largest);
    keep(pass, position[7], a - 4 * b, largest);
    keep(pass, position[3], 4 * c + d, largest);
    keep(pass, position[5], 4 * d - c, largest);
}

/* Written out, so that every position is a constant. */
WZ_INLINE void transform_rows(const uint32_t *columns, const wz_dead_zones *zones,
                              wz_coefficients *out, const uint8_t places[8][8]) {
    row_pass pass = {out, {0, 0}};
    transform_row(&pass, columns, zones, places[0], 0);
    transform_row(&pass, columns, zones, places[1], 1);
    transform_row(&pass, columns, zones, places[2], 2);
    transform_row(&pass, columns, zones, places[3], 3);
    transform_row(&pass, columns, zones, places[4], 4);
    transform_row(&pass, columns, zones, places[5], 5);
    transform_row(&pass, columns, zones, places[6], 6);
    transform_row(&pass, columns, zones, places[7], 7);
    out->significant[0] = pass.significant[0];
    out->significant[1] = pass.significant[1];
}

#endif

void wz_transform(const uint8_t *samples, uint32_t stride, const wz_dead_zones zones[restrict 8],
                  wz_coefficients *restrict out) {
    uint32_t columns[8 * 4];
    column_pass(samples, stride, columns);
    transform_rows(columns, zones, out, positions);
}
