#include "transform.h"

#include <stdbool.h>

#include "simd.h"

/* Transforms two columns at once, as the word `high * 65536 + low`. Word arithmetic has free
 * shifts, which lane arithmetic lacks; the price is that a negative low lane borrows 1 from the
 * high one, until the row pass repays it. */
WZ_INLINE void transform_columns(const uint8_t *samples, uint32_t stride, bool bytes_31,
                                 uint32_t (*out)[4], uint32_t slot) {
#define LINE(n) \
    (bytes_31 ? wz_bytes_31(wz_load(samples + n * stride)) \
              : wz_bytes_02(wz_load(samples + n * stride)))
    uint32_t x0 = LINE(0), x7 = LINE(7), s0 = x0 + x7, d0 = x0 - x7;
    uint32_t x3 = LINE(3), x4 = LINE(4), s3 = x3 + x4, d3 = x3 - x4;
    uint32_t outer_sum = s0 + s3, outer_difference = s0 - s3;
    uint32_t x1 = LINE(1), x6 = LINE(6), s1 = x1 + x6, d1 = x1 - x6;
    uint32_t x2 = LINE(2), x5 = LINE(5), s2 = x2 + x5, d2 = x2 - x5;
    uint32_t inner_sum = s1 + s2, inner_difference = s1 - s2;
#undef LINE
    out[0][slot] = outer_sum + inner_sum;
    out[4][slot] = outer_sum - inner_sum;
    out[2][slot] = 2 * outer_difference + inner_difference;
    out[6][slot] = outer_difference - 2 * inner_difference;
    uint32_t a = 2 * (d1 + d2) + 3 * d0, b = 2 * (d1 - d2) + 3 * d3;
    out[1][slot] = 4 * a + b;
    out[7][slot] = a - 4 * b;
    uint32_t c = 2 * (d0 - d3) - 3 * d2, d = 2 * (d0 + d3) - 3 * d1;
    out[3][slot] = 4 * c + d;
    out[5][slot] = 4 * d - c;
}

/* `raised` is a coefficient plus `largest`, so that one unsigned test covers both signs. */
WZ_INLINE void keep(wz_coefficients *out, uint32_t significant[2], uint32_t position,
                    int32_t raised, int32_t largest) {
    if (WZ_RARELY((uint32_t)raised > 2 * (uint32_t)largest)) {
        out->values[position] = raised - largest;
        significant[position >> 5] |= 0x80000000u >> (position & 31);
    }
}

/* A row is the pairs (y0, y2), (y3, y1), (y4, y6), (y7, y5), in which mirrored columns line up. */
WZ_INLINE void transform_row(wz_coefficients *out, uint32_t significant[2], uint32_t row,
                             const wz_dead_zones *zones) {
    static const uint8_t positions[8][8] = {
        {0, 1, 5, 6, 14, 15, 27, 28},     {2, 4, 7, 13, 16, 26, 29, 42},
        {3, 8, 12, 17, 25, 30, 41, 43},   {9, 11, 18, 24, 31, 40, 44, 53},
        {10, 19, 23, 32, 39, 45, 52, 54}, {20, 22, 33, 38, 46, 51, 55, 60},
        {21, 34, 37, 47, 50, 56, 59, 61}, {35, 36, 48, 49, 57, 58, 62, 63},
    };
    const uint8_t *position = positions[row];
    const uint32_t *pairs = out->columns[row];
    uint32_t y02 = pairs[0], y31 = pairs[1], y46 = pairs[2], y75 = pairs[3];
    /* Row 0 is never negative, and has the DC, which is always wanted. */
    uint32_t lift = row ? 0x2000 : 0;
    if (row) {
        int32_t energy = wz_dot_add(y02, y02, wz_dot(y31, y31));
        if (wz_dot_add(y46, y46, wz_dot_add(y75, y75, energy)) < zones->quiet_energy) return;
    }
    /* Lifting the low lanes above zero repays their borrows. It cancels in the differences. */
    y02 += lift, y31 += lift, y46 += lift, y75 += lift;
    uint32_t s02 = y02 + y75, s31 = y31 + y46;
    uint32_t d02 = wz_pair_subtract(y02, y75), d31 = wz_pair_subtract(y31, y46);
    uint32_t sums = wz_pair_add(s02, s31) ^ 4 * lift, differences = wz_pair_subtract(s02, s31);

    int32_t largest = zones->largest[0];
    if (row)
        keep(out, significant, position[0], wz_dot_add(sums, WZ_PAIR(1, 1), largest), largest);
    else
        out->values[0] = wz_dot_add(sums, WZ_PAIR(1, 1), -128 * 64);
    keep(out, significant, position[4], wz_dot_difference_add(sums, WZ_PAIR(1, 1), largest),
         largest);

    largest = zones->largest[2];
    keep(out, significant, position[2], wz_dot_difference_add(differences, WZ_PAIR(2, 1), largest),
         largest);
    keep(out, significant, position[6], wz_crossed_dot_add(differences, WZ_PAIR(2, 1), largest),
         largest);

    largest = zones->largest[1];
    uint32_t minus_d31 = wz_pair_subtract(0, d31);
#define ODD(column, first, second, other)    \
    keep(out, significant, position[column], \
         wz_dot_add(d02, first, wz_dot_add(other, second, largest)), largest)
    ODD(1, WZ_PAIR(12, 6), WZ_PAIR(3, 10), d31);
    ODD(7, WZ_PAIR(3, 10), WZ_PAIR(12, 6), minus_d31);
    ODD(3, WZ_PAIR(10, -12), WZ_PAIR(6, 3), minus_d31);
    ODD(5, WZ_PAIR(6, 3), WZ_PAIR(10, -12), d31);
#undef ODD
}

/* Rows are written out so that each coefficient's position is a constant. */
WZ_NOINLINE void transform_rows(wz_coefficients *out, const wz_dead_zones zones[3]) {
    uint32_t significant[2] = {0, 0};
    transform_row(out, significant, 0, zones);
    transform_row(out, significant, 1, zones + 1);
    transform_row(out, significant, 2, zones + 2);
    transform_row(out, significant, 3, zones + 1);
    transform_row(out, significant, 4, zones);
    transform_row(out, significant, 5, zones + 1);
    transform_row(out, significant, 6, zones + 2);
    transform_row(out, significant, 7, zones + 1);
    out->significant[0] = significant[0];
    out->significant[1] = significant[1];
}

void wz_transform(const uint8_t *samples, uint32_t stride, const wz_dead_zones zones[3],
                  wz_coefficients *out) {
    transform_columns(samples, stride, false, out->columns, 0);
    transform_columns(samples, stride, true, out->columns, 1);
    transform_columns(samples + 4, stride, false, out->columns, 2);
    transform_columns(samples + 4, stride, true, out->columns, 3);
    transform_rows(out, zones);
}
