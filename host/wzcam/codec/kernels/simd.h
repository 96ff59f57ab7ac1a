/* Vector types and elementary functions, in GCC's and Clang's portable vector extension. */
#ifndef WZ_SIMD_H
#define WZ_SIMD_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "kernels.h"

#if defined(__AVX512F__)
#define LANES 16
#elif defined(__AVX2__)
#define LANES 8
#else
#define LANES 4
#endif

#if defined(__aarch64__) && defined(__ARM_NEON)
#define WZ_NEON 1
#endif

#define INLINE static inline __attribute__((always_inline))
#define EACH(i, n) for (int i = 0; i < (n); i++)

/* Both may be unaligned and may alias plain floats. */
typedef float floats __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef float row8 __attribute__((vector_size(32), aligned(4), may_alias));
#define FLOATS(pointer) (*(floats *)(pointer))
#define ROW8(pointer) (*(row8 *)(pointer))

INLINE float smaller(float a, float b) { return a < b ? a : b; }
INLINE float larger(float a, float b) { return a > b ? a : b; }
INLINE float clamp(float x, float low, float high) { return smaller(larger(x, low), high); }

INLINE int32_t float_bits(float x)
{
    int32_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

INLINE float bits_float(int32_t bits)
{
    float x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* libm's exp and log do not vectorise. The limit of 40 also keeps subnormals out of the loops. */
INLINE float fast_exp(float x)
{
    x = clamp(x, -40.0f, 40.0f);
    int32_t whole = (int32_t)(x * 1.44269504f + 64.5f) - 64;
    float r = x - (float)whole * 0.69314718f;
    float tail = 1 / 6.0f + r * (1 / 24.0f + r * (1 / 120.0f + r * (1 / 720.0f)));
    return (1 + r * (1 + r * (0.5f + r * tail))) * bits_float((whole + 127) << 23);
}

/* Within 1e-4 of the natural logarithm of a positive number. */
INLINE float fast_log(float x)
{
    int32_t exponent = (float_bits(x) - 0x3F3504F3) >> 23;
    float m = bits_float(float_bits(x) - exponent * (1 << 23)) - 1;
    float tail = 0.33673f + m * (-0.27231f + m * 0.17189f);
    return (float)exponent * 0.69314718f + m * (0.99989f + m * (-0.49945f + m * tail));
}

/* out = left * in * right, all 8x8 and row-major. */
INLINE void multiply_8x8(const float *left, const float *in, const float *right, float *out)
{
    float middle[64];
    EACH (i, 8) {
        row8 sum = left[8 * i] * ROW8(in);
        for (int k = 1; k < 8; k++)
            sum += left[8 * i + k] * ROW8(in + 8 * k);
        ROW8(middle + 8 * i) = sum;
    }
    /* Broadcasts from memory are free; the lane shuffles that the compiler prefers are not. */
    __asm__("" : "+m"(middle));
    EACH (i, 8) {
        row8 sum = middle[8 * i] * ROW8(right);
        for (int k = 1; k < 8; k++)
            sum += middle[8 * i + k] * ROW8(right + 8 * k);
        ROW8(out + 8 * i) = sum;
    }
}

INLINE void transpose_8x8(const float *in, float *out)
{
    EACH (i, 64)
        out[i] = in[8 * (i % 8) + i / 8];
}

#endif
