/* Matrix products in 16-bit integers, which most CPUs do twice as fast as floats. */
#ifndef WZ_PRODUCTS_H
#define WZ_PRODUCTS_H

#include "simd.h"

/* `sums` is a vector of 32-bit sums. `add_products` adds to each the products of a pair of values
 * with its own pair of weights. Sums wrap around, so only a final result has to fit. */
#if defined(__AVX2__)
#include <immintrin.h>
enum { SUM_LANES = 8, ROWS_AT_ONCE = 4 };
typedef __m256i sums;
INLINE sums add_products(sums total, const int16_t *pair, const int16_t *weights)
{
    int32_t both;
    memcpy(&both, pair, sizeof both);
    return _mm256_add_epi32(total, _mm256_madd_epi16(_mm256_set1_epi32(both),
                                                     _mm256_loadu_si256((const void *)weights)));
}
#elif defined(__SSE2__)
#include <emmintrin.h>
enum { SUM_LANES = 4, ROWS_AT_ONCE = 2 };
typedef __m128i sums;
INLINE sums add_products(sums total, const int16_t *pair, const int16_t *weights)
{
    int32_t both;
    memcpy(&both, pair, sizeof both);
    return _mm_add_epi32(total, _mm_madd_epi16(_mm_set1_epi32(both),
                                               _mm_loadu_si128((const void *)weights)));
}
#elif defined(__ARM_NEON)
#include <arm_neon.h>
enum { SUM_LANES = 4, ROWS_AT_ONCE = 4 };
typedef int32x4_t sums;
INLINE sums add_products(sums total, const int16_t *pair, const int16_t *weights)
{
    int16x4x2_t split = vld2_s16(weights);
    return vmlal_n_s16(vmlal_n_s16(total, split.val[0], pair[0]), split.val[1], pair[1]);
}
#else
enum { SUM_LANES = 4, ROWS_AT_ONCE = 4 };
typedef uint32_t sums __attribute__((vector_size(16)));
INLINE sums add_products(sums total, const int16_t *pair, const int16_t *weights)
{
    EACH (l, SUM_LANES)
        total[l] += (uint32_t)(pair[0] * weights[2 * l] + pair[1] * weights[2 * l + 1]);
    return total;
}
#endif

enum { GROUP_PARTS = WZ_GROUP / SUM_LANES };

/* Multiply ROWS_AT_ONCE rows by a layer's weights. A row's pairs of values lie `pair_stride` apart,
 * and the rows of `out` lie `out_stride` apart. */
INLINE void multiply_rows(const int16_t *const rows[ROWS_AT_ONCE], int pair_stride,
                          const int16_t *weights, int inputs, int outputs, int32_t *out,
                          int out_stride)
{
    for (int first = 0; first < outputs; first += WZ_GROUP) {
        sums totals[ROWS_AT_ONCE][GROUP_PARTS];
        EACH (row, ROWS_AT_ONCE)
            EACH (part, GROUP_PARTS)
                totals[row][part] = (sums){0};
        for (size_t at = 0; at < (size_t)(inputs / 2 * pair_stride); at += (size_t)pair_stride) {
            EACH (row, ROWS_AT_ONCE)
                EACH (part, GROUP_PARTS)
                    totals[row][part] = add_products(totals[row][part], rows[row] + at,
                                                     weights + 2 * SUM_LANES * part);
            weights += 2 * WZ_GROUP;
        }
        EACH (row, ROWS_AT_ONCE)
            EACH (part, GROUP_PARTS)
                memcpy(out + row * out_stride + first + part * SUM_LANES, &totals[row][part],
                       sizeof(sums));
    }
}

/* The same, for rows that lie `stride` apart, with their values side by side. */
INLINE void multiply_run(const int16_t *in, int stride, const int16_t *weights, int inputs,
                         int outputs, int32_t *out, int out_stride)
{
    const int16_t *rows[ROWS_AT_ONCE];
    EACH (row, ROWS_AT_ONCE)
        rows[row] = in + row * stride;
    multiply_rows(rows, 2, weights, inputs, outputs, out, out_stride);
}

/* A rectified value, from one that is already in units of 1 / WZ_ONE. */
INLINE int16_t activation(float value)
{
    return (int16_t)(int32_t)clamp(value + 0.5f, 0, WZ_LARGEST);
}

/* An input of a network, rounded and in units of 1 / WZ_ONE. */
INLINE int32_t fixed_input(float value, float limit)
{
    const float offset = 2 * WZ_LARGEST; /* so that cutting the fraction off rounds downwards */
    return (int32_t)(clamp(value, -limit, limit) * WZ_ONE + (offset + 0.5f)) - (int32_t)offset;
}

#endif
