/* One 16-bit number for each path of the list decoder. Masks are all ones or zero a lane. */
#ifndef WZ_LANES_H
#define WZ_LANES_H

#include "simd.h"

#if defined(__AVX512BW__)
#define LIST 32
#else
#define LIST 16
#endif

typedef int16_t lanes __attribute__((vector_size(2 * LIST)));

INLINE lanes all(int value) { return (lanes){0} + (int16_t)value; }
INLINE lanes negate_where(lanes a, lanes mask) { return (a ^ mask) - mask; }

#if defined(__AVX2__)
#include <immintrin.h>
#if LIST == 32
#define NATIVE(name, ...) ((lanes)_mm512_##name(__VA_ARGS__))
typedef __m512i native;
#else
#define NATIVE(name, ...) ((lanes)_mm256_##name(__VA_ARGS__))
typedef __m256i native;
#endif
INLINE lanes least(lanes a, lanes b) { return NATIVE(min_epi16, (native)a, (native)b); }
INLINE lanes most(lanes a, lanes b) { return NATIVE(max_epi16, (native)a, (native)b); }
INLINE lanes magnitude(lanes a) { return NATIVE(abs_epi16, (native)a); }
INLINE lanes excess(lanes a, lanes b) { return NATIVE(subs_epu16, (native)a, (native)b); }
#else
INLINE lanes least(lanes a, lanes b) { return b ^ ((a ^ b) & ((a - b) >> 15)); }
INLINE lanes most(lanes a, lanes b) { return a ^ ((a ^ b) & ((a - b) >> 15)); }
INLINE lanes magnitude(lanes a) { return negate_where(a, a >> 15); }
INLINE lanes excess(lanes a, lanes b) { return (a - b) & ~((a - b) >> 15); }
#endif

/* follow: lane l of the result is lane parents[l] of a. `bits` have one for each lane. */
#if LIST == 32
INLINE lanes follow(lanes a, lanes parents)
{
    return NATIVE(permutexvar_epi16, (native)parents, (native)a);
}

INLINE uint32_t signs(lanes a) { return _mm512_movepi16_mask((native)a); }

INLINE lanes negate_bits(lanes a, uint32_t bits)
{
    return NATIVE(mask_sub_epi16, (native)a, bits, (native)all(0), (native)a);
}

/* Each lane tests its parent's bit within its parent's byte. */
INLINE uint32_t follow_bits(uint32_t bits, lanes parents)
{
    __m256i byte = _mm512_cvtepi16_epi8((native)(parents >> 3));
    __m256i bit = _mm512_cvtepi16_epi8((native)(all(1) << (parents & 7)));
    return _mm256_test_epi8_mask(_mm256_shuffle_epi8(_mm256_set1_epi32((int)bits), byte), bit);
}
#else
static const lanes LANE_BITS = {1,   2,   4,    8,    16,   32,   64,    128,
                                256, 512, 1024, 2048, 4096, 8192, 16384, -32768};

INLINE lanes follow(lanes a, lanes parents)
{
#if defined(__AVX2__) && !defined(__clang__)
    return __builtin_shuffle(a, parents);
#else
    lanes out;
    EACH (l, LIST)
        out[l] = a[parents[l]];
    return out;
#endif
}

INLINE uint32_t signs(lanes a)
{
#if defined(__AVX2__)
    __m128i low = _mm256_castsi256_si128((native)a), high = _mm256_extracti128_si256((native)a, 1);
    return (uint32_t)_mm_movemask_epi8(_mm_packs_epi16(low, high));
#else
    uint64_t words[4];
    a = a >> 15 & LANE_BITS;
    memcpy(words, &a, sizeof words);
    uint64_t mask = words[0] | words[1] | words[2] | words[3];
    mask |= mask >> 32;
    return (uint32_t)(mask | mask >> 16) & 0xFFFF;
#endif
}

INLINE lanes unpack(uint32_t bits) { return (LANE_BITS & (int16_t)bits) != 0; }
INLINE lanes negate_bits(lanes a, uint32_t bits) { return negate_where(a, unpack(bits)); }

INLINE uint32_t follow_bits(uint32_t bits, lanes parents)
{
    return bits ? signs(follow(unpack(bits), parents)) : 0;
}
#endif

#endif
