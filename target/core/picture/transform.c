#include "transform.h"

#include <stdbool.h>

#include "../common/simd.h"

typedef struct {
    uint32_t sum, difference;
} butterfly;

/* Takes two columns from each of two mirrored lines. */
WZ_INLINE butterfly mirror(const uint8_t *upper, const uint8_t *lower, bool bytes_31) {
    uint32_t first = bytes_31 ? wz_bytes_31(wz_load(upper)) : wz_bytes_02(wz_load(upper));
    uint32_t sum =
        bytes_31 ? wz_add_bytes_31(first, wz_load(lower)) : wz_add_bytes_02(first, wz_load(lower));
    return (butterfly){sum, 2 * first - sum};
}

/* Stops the compiler from expanding a factored sum into a longer one. */
WZ_INLINE uint32_t as_written(uint32_t value) {
    WZ_OPAQUE(value);
    return value;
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
    uint32_t a = as_written(2 * (d1 + d2) + 3 * d0), b = as_written(2 * (d1 - d2) + 3 * d3);
    out[4 * 1] = 4 * a + b;
    out[4 * 7] = a - 4 * b;
    uint32_t c = as_written(2 * (d0 - d3) - 3 * d2), d = as_written(2 * (d0 + d3) - 3 * d1);
    out[4 * 3] = 4 * c + d;
    out[4 * 5] = 4 * d - c;
}

WZ_NOINLINE void transform_four_columns(const uint8_t *samples, uint32_t stride, uint32_t *out) {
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

/* By row and column. */
static const uint8_t positions[8][8] = {
    {0, 1, 5, 6, 14, 15, 27, 28},     {2, 4, 7, 13, 16, 26, 29, 42},
    {3, 8, 12, 17, 25, 30, 41, 43},   {9, 11, 18, 24, 31, 40, 44, 53},
    {10, 19, 23, 32, 39, 45, 52, 54}, {20, 22, 33, 38, 46, 51, 55, 60},
    {21, 34, 37, 47, 50, 56, 59, 61}, {35, 36, 48, 49, 57, 58, 62, 63},
};

/* `raised` is a coefficient plus `largest`, so that one unsigned test covers both signs. */
WZ_INLINE void keep(wz_coefficients *out, uint32_t significant[2], const uint8_t *position,
                    int32_t raised, int32_t largest) {
    if ((uint32_t)raised > 2 * (uint32_t)largest) {
        uint32_t at = *position;
        out->values[at] = raised - largest;
        significant[at >> 5] |= wz_rotate_right(0x80000000u, at);
    }
}

/* A row is the pairs (y0, y2), (y3, y1), (y4, y6), (y7, y5), in which mirrored columns line up. */
WZ_INLINE void transform_row(wz_coefficients *out, uint32_t significant[2], const uint32_t *pairs,
                             const uint8_t *position, const wz_dead_zones *zones, bool first) {
    uint32_t y02 = pairs[0], y31 = pairs[1], y46 = pairs[2], y75 = pairs[3];
    /* Row 0 is never negative, and has the DC, which is always wanted. */
    uint32_t lift = first ? 0 : 0x2000;
    if (!first) {
        int32_t energy = wz_dot_add(y02, y02, wz_dot(y31, y31));
        if (wz_dot_add(y46, y46, wz_dot_add(y75, y75, energy)) < zones->quiet_energy) return;
    }
    /* Lifting the low lanes above zero repays their borrows. It cancels in the differences. */
    y02 += lift, y31 += lift, y46 += lift, y75 += lift;
    uint32_t s02 = y02 + y75, s31 = y31 + y46;
    uint32_t d02 = wz_pair_subtract(y02, y75), d31 = wz_pair_subtract(y31, y46);
    uint32_t sums = wz_pair_add(s02, s31) ^ 4 * lift, differences = wz_pair_subtract(s02, s31);

    int32_t largest = zones->largest[0];
    if (!first)
        keep(out, significant, position + 0, wz_dot_add(sums, WZ_PAIR(1, 1), largest), largest);
    else
        out->values[0] = wz_dot_add(sums, WZ_PAIR(1, 1), -128 * 64);
    keep(out, significant, position + 4, wz_dot_difference_add(sums, WZ_PAIR(1, 1), largest),
         largest);

    largest = zones->largest[2];
    keep(out, significant, position + 2, wz_dot_difference_add(differences, WZ_PAIR(2, 1), largest),
         largest);
    keep(out, significant, position + 6, wz_crossed_dot_add(differences, WZ_PAIR(2, 1), largest),
         largest);

    if (!first && wz_dot_add(d02, d02, wz_dot(d31, d31)) <= zones->quiet_odd_energy) return;
    largest = zones->largest[1];
    uint32_t minus_d31 = wz_pair_subtract(0, d31);
#define ODD(column, weights02, weights31, pair31) \
    keep(out, significant, position + column,     \
         wz_dot_add(d02, weights02, wz_dot_add(pair31, weights31, largest)), largest)
    ODD(1, WZ_PAIR(12, 6), WZ_PAIR(3, 10), d31);
    ODD(7, WZ_PAIR(3, 10), WZ_PAIR(12, 6), minus_d31);
    ODD(3, WZ_PAIR(10, -12), WZ_PAIR(6, 3), minus_d31);
    ODD(5, WZ_PAIR(6, 3), WZ_PAIR(10, -12), d31);
#undef ODD
}

/* The first row has the most significant coefficients, and is written out so that its positions are
 * constants. The rest share one loop, to save flash. */
WZ_INLINE void transform_rows(wz_coefficients *out, const wz_dead_zones *zones) {
    uint32_t significant[2] = {0, 0};
    transform_row(out, significant, out->columns, positions[0], zones, true);
    out->significant[0] = significant[0];
    out->significant[1] = significant[1];
    for (uint32_t row = 1; row < 8; row++)
        transform_row(out, out->significant, out->columns + 4 * row, positions[row], zones + row,
                      false);
}

void wz_transform(const uint8_t *samples, uint32_t stride, const wz_dead_zones zones[8],
                  wz_coefficients *out) {
    transform_four_columns(samples, stride, out->columns);
    transform_four_columns(samples + 4, stride, out->columns + 2);
    transform_rows(out, zones);
}
