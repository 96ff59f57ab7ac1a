/* Vectors of bytes for the list decoder, in AVX2, NEON or plain C.
 *
 * A byte is unsigned unless a function says otherwise. Masks are all ones or zero a lane.
 */
#ifndef WZ_LANES_H
#define WZ_LANES_H

#include "simd.h"

#if defined(__AVX2__)
#define VECTOR_BYTES 32
#else
#define VECTOR_BYTES 16
#endif

typedef uint8_t lanes __attribute__((vector_size(VECTOR_BYTES), may_alias));
typedef int8_t signed_lanes __attribute__((vector_size(VECTOR_BYTES)));
typedef uint16_t lane_pairs __attribute__((vector_size(VECTOR_BYTES)));
typedef uint32_t lane_fours __attribute__((vector_size(VECTOR_BYTES)));
typedef uint64_t lane_eights __attribute__((vector_size(VECTOR_BYTES)));

static const lanes LANE_NUMBERS = {
    0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10, 11, 12, 13, 14, 15,
#if VECTOR_BYTES == 32
    16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31,
#endif
};

INLINE lanes all(int value) { return (lanes){0} + (uint8_t)value; }
INLINE lanes equal(lanes a, lanes b) { return (lanes)(a == b); }
INLINE lanes negative(lanes a) { return (lanes)((signed_lanes)a < 0); }
INLINE lanes negate_where(lanes a, lanes mask) { return (a ^ mask) - mask; }
INLINE lanes where(lanes mask, lanes a, lanes b) { return (a & mask) | (b & ~mask); }

/* Each branch below has these:
 *   least, most   the smaller and the larger
 *   magnitude     of a signed byte
 *   excess        a - b, or 0 if that is less
 *   capped_sum    a + b, or 255 if that is more
 *   signed_sum    a + b of signed bytes, within -127..127
 *   signs         bit l is lane l's top bit
 *   look_up       lane l is lane index[l] % 16 of the 16 lanes of `a` that l is among
 *   swapped       lane l is lane l ^ span, for a power of two
 */
#if defined(__AVX2__)
#include <immintrin.h>

#define AVX2(name, a, b) ((lanes)_mm256_##name((__m256i)(a), (__m256i)(b)))
INLINE lanes least(lanes a, lanes b) { return AVX2(min_epu8, a, b); }
INLINE lanes most(lanes a, lanes b) { return AVX2(max_epu8, a, b); }
INLINE lanes magnitude(lanes a) { return (lanes)_mm256_abs_epi8((__m256i)a); }
INLINE lanes excess(lanes a, lanes b) { return AVX2(subs_epu8, a, b); }
INLINE lanes capped_sum(lanes a, lanes b) { return AVX2(adds_epu8, a, b); }
INLINE lanes signed_sum(lanes a, lanes b)
{
    return AVX2(max_epi8, AVX2(adds_epi8, a, b), all(-127));
}
INLINE uint32_t signs(lanes a) { return (uint32_t)_mm256_movemask_epi8((__m256i)a); }
INLINE lanes look_up(lanes a, lanes index) { return AVX2(shuffle_epi8, a, index); }

INLINE lanes swapped(lanes a, int span)
{
    if (span == 16)
        return (lanes)_mm256_permute2x128_si256((__m256i)a, (__m256i)a, 1);
    return look_up(a, LANE_NUMBERS ^ all(span));
}

#elif defined(WZ_NEON)
#include <arm_neon.h>

#define NEON(name, a, b) ((lanes)name((uint8x16_t)(a), (uint8x16_t)(b)))
INLINE lanes least(lanes a, lanes b) { return NEON(vminq_u8, a, b); }
INLINE lanes most(lanes a, lanes b) { return NEON(vmaxq_u8, a, b); }
INLINE lanes magnitude(lanes a) { return (lanes)vabsq_s8((int8x16_t)a); }
INLINE lanes excess(lanes a, lanes b) { return NEON(vqsubq_u8, a, b); }
INLINE lanes capped_sum(lanes a, lanes b) { return NEON(vqaddq_u8, a, b); }
INLINE lanes look_up(lanes a, lanes index) { return NEON(vqtbl1q_u8, a, index); }
INLINE lanes swapped(lanes a, int span) { return look_up(a, LANE_NUMBERS ^ all(span)); }

INLINE lanes signed_sum(lanes a, lanes b)
{
    return (lanes)vmaxq_s8(vqaddq_s8((int8x16_t)a, (int8x16_t)b), vdupq_n_s8(-127));
}

INLINE uint32_t signs(lanes a)
{
    const uint8x16_t bits = (uint8x16_t)(negative(a) & all(1) << (LANE_NUMBERS & 7));
    return vaddvq_u16((uint16x8_t)vzip1q_u8(bits, vextq_u8(bits, bits, 8)));
}

#else
INLINE lanes least(lanes a, lanes b) { return where((lanes)(a <= b), a, b); }
INLINE lanes most(lanes a, lanes b) { return where((lanes)(a <= b), b, a); }
INLINE lanes magnitude(lanes a) { return negate_where(a, negative(a)); }
INLINE lanes excess(lanes a, lanes b) { return (a - b) & (lanes)(b <= a); }
INLINE lanes capped_sum(lanes a, lanes b) { return (a + b) | (lanes)(~a <= b); }

INLINE lanes signed_sum(lanes a, lanes b)
{
    const lanes sum = a + b, overflowed = negative((a ^ sum) & (b ^ sum));
    const lanes capped = where(overflowed, negative(a) ^ 127, sum);
    return capped - equal(capped, all(128));
}

INLINE uint32_t signs(lanes a)
{
    const lanes weights = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};
    const lane_eights bits = (lane_eights)(negative(a) & weights);
    const uint64_t add_bytes = 0x0101010101010101u;
    return (uint32_t)(bits[0] * add_bytes >> 56 | bits[1] * add_bytes >> 56 << 8);
}

INLINE lanes look_up(lanes a, lanes index)
{
#define AT(l) a[index[l]]
    return (lanes){AT(0), AT(1), AT(2),  AT(3),  AT(4),  AT(5),  AT(6),  AT(7),
                   AT(8), AT(9), AT(10), AT(11), AT(12), AT(13), AT(14), AT(15)};
#undef AT
}

INLINE lanes swapped(lanes a, int span)
{
    const lane_eights eights = (lane_eights)a;
    return span == 1   ? (lanes)((lane_pairs)a << 8 | (lane_pairs)a >> 8)
           : span == 2 ? (lanes)((lane_fours)a << 16 | (lane_fours)a >> 16)
           : span == 4 ? (lanes)(eights << 32 | eights >> 32)
                       : (lanes)(lane_eights){eights[1], eights[0]};
}
#endif

/* Lane l is lane index[l] of `a`. */
INLINE lanes permuted(lanes a, lanes index)
{
#if VECTOR_BYTES == 32
    const lanes crosses = (lanes)((lane_pairs)(index ^ LANE_NUMBERS) << 3); /* in the top bits */
    return (lanes)_mm256_blendv_epi8((__m256i)look_up(a, index),
                                     (__m256i)look_up(swapped(a, 16), index), (__m256i)crosses);
#else
    return look_up(a, index);
#endif
}

/* A bit for each lane in which a >= b. */
INLINE uint32_t at_least(lanes a, lanes b) { return signs(equal(most(a, b), a)); }

/* The upper bytes of as many numbers as there are lanes. */
INLINE lanes high_bytes(const int16_t *from)
{
    lanes first, second;
    memcpy(&first, from, sizeof first);
    memcpy(&second, from + VECTOR_BYTES / 2, sizeof second);
#if VECTOR_BYTES == 32
    const __m256i mixed = _mm256_packs_epi16(_mm256_srai_epi16((__m256i)first, 8),
                                             _mm256_srai_epi16((__m256i)second, 8));
    return (lanes)_mm256_permute4x64_epi64(mixed, 0xD8);
#elif defined(WZ_NEON)
    return NEON(vuzp2q_u8, first, second);
#else
    EACH (l, VECTOR_BYTES)
        first[l] = (uint8_t)(from[l] >> 8);
    return first;
#endif
}

/* The eight bytes at `from`, over and over. */
INLINE lanes repeat_eight(const uint8_t *from)
{
    uint64_t eight;
    memcpy(&eight, from, sizeof eight);
    return (lanes)((lane_eights){0} + eight);
}

#endif
