/* Matrix products in 16-bit integers, which most CPUs do twice as fast as floats. */
#ifndef WZ_PRODUCTS_H
#define WZ_PRODUCTS_H

#include "simd.h"

#if defined(__SSE2__)
#include <immintrin.h>
#elif defined(__ARM_NEON)
#include <arm_neon.h>
#endif

#if defined(__AVX2__)
enum { SUM_LANES = 8, ROWS_AT_ONCE = 4 };
#elif defined(__SSE2__)
enum { SUM_LANES = 4, ROWS_AT_ONCE = 2 }; /* the sums must fit the registers */
#else
enum { SUM_LANES = 4, ROWS_AT_ONCE = 4 };
#endif

/* Sums wrap around, so only a final result has to fit. */
typedef uint32_t sums __attribute__((vector_size(4 * SUM_LANES), aligned(4), may_alias));
typedef int16_t shorts __attribute__((vector_size(4 * SUM_LANES), aligned(2), may_alias));

/* Return a pair of weights for each sum, in the form that `add_products` takes. */
INLINE shorts load_weights(const int16_t *weights)
{
#if defined(__ARM_NEON)
    int16x4x2_t split = vld2_s16(weights);
    return (shorts)vcombine_s16(split.val[0], split.val[1]);
#else
    shorts loaded = *(const shorts *)weights;
#if defined(__SSE2__)
    __asm__("" : "+x"(loaded)); /* or the compiler loads them again for every row */
#endif
    return loaded;
#endif
}

/* Add to each sum the products of a pair of values with its own pair of weights. */
INLINE sums add_products(sums total, const int16_t *pair, shorts weights)
{
#if defined(__SSE2__)
    int32_t both;
    memcpy(&both, pair, sizeof both);
#if defined(__AVX2__)
    return total + (sums)_mm256_madd_epi16(_mm256_set1_epi32(both), (__m256i)weights);
#else
    return total + (sums)_mm_madd_epi16(_mm_set1_epi32(both), (__m128i)weights);
#endif
#elif defined(__ARM_NEON)
    int32x4_t first = vmlal_n_s16((int32x4_t)total, vget_low_s16((int16x8_t)weights), pair[0]);
    return (sums)vmlal_n_s16(first, vget_high_s16((int16x8_t)weights), pair[1]);
#else
    EACH (l, SUM_LANES)
        total[l] += (uint32_t)(pair[0] * weights[2 * l] + pair[1] * weights[2 * l + 1]);
    return total;
#endif
}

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
        _Pragma("GCC unroll 2")
        for (size_t at = 0; at < (size_t)(inputs / 2 * pair_stride); at += (size_t)pair_stride) {
            shorts own[GROUP_PARTS];
            EACH (part, GROUP_PARTS)
                own[part] = load_weights(weights + 2 * SUM_LANES * part);
            EACH (row, ROWS_AT_ONCE)
                EACH (part, GROUP_PARTS)
                    totals[row][part] = add_products(totals[row][part], rows[row] + at, own[part]);
            weights += 2 * WZ_GROUP;
        }
        EACH (row, ROWS_AT_ONCE)
            EACH (part, GROUP_PARTS)
                *(sums *)(out + row * out_stride + first + part * SUM_LANES) = totals[row][part];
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
