/* Word-wide operations: one instruction each with Arm's DSP extension, and plain C elsewhere.
 * Define WZCAM_PORTABLE to get the plain twins on any processor.
 *
 * A "pair" is two signed 16-bit lanes in a word. */
#ifndef WZ_SIMD_H
#define WZ_SIMD_H

#include <stdint.h>

#ifdef __GNUC__
#define WZ_INLINE static inline __attribute__((always_inline))
#define WZ_NOINLINE static __attribute__((noinline))
/* On the definition of a function that seldom runs: it is built for size, whatever the flags. */
#define WZ_COLD __attribute__((cold))
/* Hides a value's origin, where the compiler would spend instructions or registers on it. */
#define WZ_OPAQUE(variable) __asm__("" : "+r"(variable))
#define WZ_RARELY(condition) __builtin_expect(!!(condition), 0)
#else
#define WZ_INLINE static inline
#define WZ_NOINLINE static
#define WZ_COLD
#define WZ_OPAQUE(variable) ((void)0)
#define WZ_RARELY(condition) (condition)
#endif

#define WZ_PAIR(low, high) ((uint32_t)(uint16_t)(low) | (uint32_t)(uint16_t)(high) << 16)

typedef struct {
    uint32_t first, second;
} wz_two_words;

/* Bytes 0 and 2 of a word, and bytes 3 and 1, as pairs. */
WZ_INLINE uint32_t wz_bytes_02(uint32_t word) { return word & 0x00FF00FFu; }

#if defined(__GNUC__) && defined(__ARM_FEATURE_SIMD32) && defined(__ARM_FEATURE_UNALIGNED) && \
    !defined(__ARM_BIG_ENDIAN) && !defined(WZCAM_PORTABLE)

/* Assembly and not arm_acle.h, which older compilers lack and which has no rotated UXTB16. */
#define WZ_BINARY(type, name, instruction)                                  \
    WZ_INLINE type name(uint32_t a, uint32_t b) {                           \
        type result;                                                        \
        __asm__(instruction " %0, %1, %2" : "=r"(result) : "r"(a), "r"(b)); \
        return result;                                                      \
    }
#define WZ_ACCUMULATING(name, instruction)                                                \
    WZ_INLINE int32_t name(uint32_t a, uint32_t b, int32_t sum) {                         \
        int32_t result;                                                                   \
        __asm__(instruction " %0, %1, %2, %3" : "=r"(result) : "r"(a), "r"(b), "r"(sum)); \
        return result;                                                                    \
    }

WZ_BINARY(uint32_t, wz_pair_add, "sadd16")
WZ_BINARY(uint32_t, wz_pair_subtract, "ssub16")
WZ_BINARY(uint32_t, wz_add_bytes_02, "uxtab16")
WZ_BINARY(uint32_t, wz_rotate_right, "ror")
WZ_BINARY(int32_t, wz_dot, "smuad")
WZ_ACCUMULATING(wz_dot_add, "smlad")
WZ_ACCUMULATING(wz_crossed_dot_add, "smladx")
WZ_ACCUMULATING(wz_dot_difference_add, "smlsd")
WZ_ACCUMULATING(wz_byte_distance_add, "usada8")

#define WZ_INSERT(word, bits, place, width) \
    __asm__("bfi %0, %1, %2, %3" : "+r"(word) : "r"(bits), "n"(place), "n"(width))

WZ_INLINE int32_t wz_scale_down(int32_t value, uint32_t scale_q32, uint32_t bias_q32,
                                uint32_t spare_bits) {
    (void)spare_bits;
    return (int32_t)(((int64_t)value * (int32_t)scale_q32 + bias_q32) >> 32);
}

/* Adds a word's bytes to a tally of up to 256, each inverted where `signs` has 0xFF. */
WZ_INLINE uint32_t wz_tally_bytes(uint32_t word, uint32_t signs, uint32_t tally) {
    return (uint32_t)wz_byte_distance_add(word, signs, (int32_t)tally);
}

WZ_INLINE uint32_t wz_tally_total(uint32_t tally) { return tally; }

WZ_INLINE uint32_t wz_bytes_31(uint32_t word) {
    uint32_t pair;
    __asm__("uxtb16 %0, %1, ror #24" : "=r"(pair) : "r"(word));
    return pair;
}

WZ_INLINE uint32_t wz_add_bytes_31(uint32_t pair, uint32_t word) {
    uint32_t sum;
    __asm__("uxtab16 %0, %1, %2, ror #24" : "=r"(sum) : "r"(pair), "r"(word));
    return sum;
}

WZ_INLINE uint32_t wz_swap_lane_bytes(uint32_t pair) {
    __asm__("rev16 %0, %0" : "+r"(pair));
    return pair;
}

/* Compilers seldom choose LDRD and STRD for themselves. */
WZ_INLINE wz_two_words wz_load_two(const wz_two_words *from) {
    wz_two_words two;
    __asm__("ldrd %0, %1, [%2]" : "=&r"(two.first), "=&r"(two.second) : "r"(from), "m"(*from));
    return two;
}

WZ_INLINE wz_two_words wz_take_two(wz_two_words **from) {
    wz_two_words two;
    __asm__("ldrd %0, %1, [%2], #8"
            : "=&r"(two.first), "=&r"(two.second), "+r"(*from)
            : "m"(**from));
    return two;
}

WZ_INLINE void wz_put_two(wz_two_words **to, uint32_t first, uint32_t second) {
    __asm__("strd %2, %3, [%1], #8" : "=m"(**to), "+r"(*to) : "r"(first), "r"(second));
}

typedef struct __attribute__((packed, may_alias)) {
    uint32_t word;
} wz_unaligned;

WZ_INLINE uint32_t wz_load(const uint8_t *bytes) { return ((const wz_unaligned *)bytes)->word; }

WZ_INLINE void wz_store_big_endian(uint8_t *bytes, uint32_t word) {
    ((wz_unaligned *)bytes)->word = __builtin_bswap32(word);
}

#else

/* Copies the lowest `width` of `bits` to `place` in `word`. Both numbers are constants. */
#define WZ_INSERT(word, bits, place, width) \
    ((word) ^= ((word) ^ (uint32_t)(bits) << (place)) & ((1u << (width)) - 1) << (place))

/* Rounds down `value * scale + bias`. The scale ends in `spare_bits` zeros, without which the sum
 * fits 32 bits; so processors with no long multiply do not need one. */
WZ_INLINE int32_t wz_scale_down(int32_t value, uint32_t scale_q32, uint32_t bias_q32,
                                uint32_t spare_bits) {
    int32_t sum = value * (int32_t)(scale_q32 >> spare_bits) + (int32_t)(bias_q32 >> spare_bits);
    return sum >> (32 - spare_bits);
}

WZ_INLINE uint32_t wz_rotate_right(uint32_t word, uint32_t count) {
    return word >> (count & 31) | word << (-count & 31);
}

WZ_INLINE int32_t wz_low(uint32_t pair) { return (int16_t)pair; }
WZ_INLINE int32_t wz_high(uint32_t pair) { return (int16_t)(pair >> 16); }

WZ_INLINE uint32_t wz_pair_add(uint32_t a, uint32_t b) {
    return WZ_PAIR(a + b, (a >> 16) + (b >> 16));
}

WZ_INLINE uint32_t wz_pair_subtract(uint32_t a, uint32_t b) {
    return WZ_PAIR(a - b, (a >> 16) - (b >> 16));
}

WZ_INLINE int32_t wz_dot(uint32_t a, uint32_t b) {
    return wz_low(a) * wz_low(b) + wz_high(a) * wz_high(b);
}

WZ_INLINE int32_t wz_dot_add(uint32_t a, uint32_t b, int32_t sum) { return sum + wz_dot(a, b); }

WZ_INLINE int32_t wz_crossed_dot_add(uint32_t a, uint32_t b, int32_t sum) {
    return sum + wz_low(a) * wz_high(b) + wz_high(a) * wz_low(b);
}

WZ_INLINE int32_t wz_dot_difference_add(uint32_t a, uint32_t b, int32_t sum) {
    return sum + wz_low(a) * wz_low(b) - wz_high(a) * wz_high(b);
}

WZ_INLINE uint32_t wz_bytes_31(uint32_t word) { return wz_bytes_02(word >> 24 | word << 8); }

/* The sums must fit their lanes. */
WZ_INLINE uint32_t wz_add_bytes_02(uint32_t pair, uint32_t word) {
    return pair + wz_bytes_02(word);
}
WZ_INLINE uint32_t wz_add_bytes_31(uint32_t pair, uint32_t word) {
    return pair + wz_bytes_31(word);
}

WZ_INLINE uint32_t wz_swap_lane_bytes(uint32_t pair) {
    return wz_bytes_02(pair) << 8 | wz_bytes_02(pair >> 8);
}

/* Here a tally is a pair, whose lanes are added at the end. */
WZ_INLINE uint32_t wz_tally_bytes(uint32_t word, uint32_t signs, uint32_t tally) {
    return tally + (wz_bytes_02(word) ^ wz_bytes_02(signs)) +
           (wz_bytes_02(word >> 8) ^ wz_bytes_02(signs >> 8));
}

WZ_INLINE uint32_t wz_tally_total(uint32_t tally) { return (tally + (tally << 16)) >> 16; }

WZ_INLINE wz_two_words wz_load_two(const wz_two_words *from) {
    return (wz_two_words){from->first, from->second};
}

/* These two step the pointer on. */
WZ_INLINE wz_two_words wz_take_two(wz_two_words **from) { return wz_load_two((*from)++); }

WZ_INLINE void wz_put_two(wz_two_words **to, uint32_t first, uint32_t second) {
    (*to)->first = first;
    (*to)++->second = second;
}

/* Four bytes at any address, the first in the low bits. */
WZ_INLINE uint32_t wz_load(const uint8_t *bytes) {
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

WZ_INLINE void wz_store_big_endian(uint8_t *bytes, uint32_t word) {
    bytes[0] = (uint8_t)(word >> 24);
    bytes[1] = (uint8_t)(word >> 16);
    bytes[2] = (uint8_t)(word >> 8);
    bytes[3] = (uint8_t)word;
}

#endif

/* `word` is not 0. Without an instruction for it, the builtin would call the compiler's library. */
WZ_INLINE uint32_t wz_leading_zeros(uint32_t word) {
#if defined(__GNUC__) && !defined(WZCAM_PORTABLE) &&                                 \
    ((defined(__ARM_FEATURE_CLZ) && (defined(__thumb2__) || !defined(__thumb__))) || \
     defined(__x86_64__) || defined(__i386__) || defined(__riscv_zbb))
    return (uint32_t)__builtin_clz(word);
#else
    uint32_t zeros = 0;
    if (!(word >> 16)) zeros += 16, word <<= 16;
    if (!(word >> 24)) zeros += 8, word <<= 8;
    if (!(word >> 28)) zeros += 4, word <<= 4;
    return zeros + (0x55AFu >> (word >> 28 << 1) & 3);
#endif
}

WZ_INLINE uint32_t wz_swap_bytes(uint32_t word) {
    return word << 24 | (word & 0xFF00) << 8 | (word >> 8 & 0xFF00) | word >> 24;
}

/* Shifts by the low byte of `count`, which is under 32. Arm needs no mask for that. */
WZ_INLINE uint32_t wz_shift_left(uint32_t word, uint32_t count) {
#if defined(__GNUC__) && defined(__thumb2__) && !defined(WZCAM_PORTABLE)
    __asm__("lsl %0, %1, %2" : "=r"(word) : "r"(word), "r"(count));
    return word;
#else
    return word << (count & 31);
#endif
}

WZ_INLINE uint32_t wz_bit_length(uint32_t word) { return word ? 32 - wz_leading_zeros(word) : 0; }

WZ_INLINE uint32_t wz_min(uint32_t a, uint32_t b) { return a < b ? a : b; }

#endif
