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
/* The same, and keeps a constant from being set up before a loop, where it would take a register.
 */
#define WZ_OPAQUE_HERE(variable) __asm__ volatile("" : "+r"(variable))
#define WZ_RARELY(condition) __builtin_expect(!!(condition), 0)
#define WZ_WORD_ALIGNED __attribute__((aligned(4)))
/* For memory that is also read or written as another type. */
#define WZ_ANY_TYPE __attribute__((may_alias))
#else
#define WZ_INLINE static inline
#define WZ_NOINLINE static
#define WZ_COLD
#define WZ_OPAQUE(variable) ((void)0)
#define WZ_OPAQUE_HERE(variable) ((void)0)
#define WZ_RARELY(condition) (condition)
#define WZ_WORD_ALIGNED
#define WZ_ANY_TYPE
#endif

#define WZ_PAIR(low, high) ((uint32_t)(uint16_t)(low) | (uint32_t)(uint16_t)(high) << 16)

typedef uint32_t WZ_ANY_TYPE wz_any_word;

typedef struct WZ_ANY_TYPE {
    uint32_t first, second;
} wz_two_words;

/* Bytes 0 and 2 of a word, as a pair. wz_bytes_13 and wz_bytes_31 give the others. */
WZ_INLINE uint32_t wz_bytes_02(uint32_t word) { return word & 0x00FF00FFu; }

#if defined(__GNUC__) && defined(__ARM_FEATURE_SIMD32) && defined(__ARM_FEATURE_UNALIGNED) && \
    !defined(__ARM_BIG_ENDIAN) && !defined(WZCAM_PORTABLE)

#define WZ_HAS_SIMD 1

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

WZ_BINARY(uint32_t, wz_pair_subtract, "ssub16")
WZ_BINARY(uint32_t, wz_rotate_right, "ror")
WZ_BINARY(int32_t, wz_dot, "smuad")
WZ_ACCUMULATING(wz_dot_add, "smlad")

WZ_INLINE uint32_t wz_byte_distance_add(uint32_t a, uint32_t b, uint32_t sum) {
    __asm__("usada8 %0, %1, %2, %3" : "=r"(sum) : "r"(a), "r"(b), "r"(sum));
    return sum;
}

/* Has these four worked out before anything that follows from the first. */
#define WZ_KEEP_ORDER(a, b, c, d) __asm__("" : "+r"(a) : "r"(b), "r"(c), "r"(d))

#define WZ_INSERT(word, bits, place, width) \
    __asm__("bfi %0, %1, %2, %3" : "+r"(word) : "r"(bits), "n"(place), "n"(width))

WZ_INLINE uint32_t wz_bytes_13(uint32_t word) {
    uint32_t pair;
    __asm__("uxtb16 %0, %1, ror #8" : "=r"(pair) : "r"(word));
    return pair;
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

WZ_INLINE uint32_t wz_load_big_endian(const uint8_t *bytes) {
    return __builtin_bswap32(wz_load(bytes));
}

WZ_INLINE void wz_store_big_endian(uint8_t *bytes, uint32_t word) {
    ((wz_unaligned *)bytes)->word = __builtin_bswap32(word);
}

#else

#define WZ_HAS_SIMD 0

/* Copies the lowest `width` of `bits` to `place` in `word`. Both numbers are constants. */
#define WZ_INSERT(word, bits, place, width) \
    ((word) ^= ((word) ^ (uint32_t)(bits) << (place)) & ((1u << (width)) - 1) << (place))

WZ_INLINE uint32_t wz_rotate_right(uint32_t word, uint32_t count) {
    return word >> (count & 31) | word << (-count & 31);
}

WZ_INLINE int32_t wz_low(uint32_t pair) { return (int16_t)pair; }
WZ_INLINE int32_t wz_high(uint32_t pair) { return (int16_t)(pair >> 16); }

WZ_INLINE uint32_t wz_pair_subtract(uint32_t a, uint32_t b) {
    return WZ_PAIR(a - b, (a >> 16) - (b >> 16));
}

WZ_INLINE int32_t wz_dot(uint32_t a, uint32_t b) {
    return wz_low(a) * wz_low(b) + wz_high(a) * wz_high(b);
}

WZ_INLINE int32_t wz_dot_add(uint32_t a, uint32_t b, int32_t sum) { return sum + wz_dot(a, b); }

WZ_INLINE uint32_t wz_bytes_13(uint32_t word) { return wz_bytes_02(word >> 8); }
WZ_INLINE uint32_t wz_bytes_31(uint32_t word) { return wz_bytes_02(word >> 24 | word << 8); }

WZ_INLINE uint32_t wz_swap_lane_bytes(uint32_t pair) {
    return wz_bytes_02(pair) << 8 | wz_bytes_02(pair >> 8);
}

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

WZ_INLINE uint32_t wz_load_big_endian(const uint8_t *bytes) {
    return (uint32_t)bytes[0] << 24 | (uint32_t)bytes[1] << 16 | (uint32_t)bytes[2] << 8 | bytes[3];
}

WZ_INLINE void wz_store_big_endian(uint8_t *bytes, uint32_t word) {
    bytes[0] = (uint8_t)(word >> 24);
    bytes[1] = (uint8_t)(word >> 16);
    bytes[2] = (uint8_t)(word >> 8);
    bytes[3] = (uint8_t)word;
}

#endif

/* The same as wz_load, from a multiple of 4. */
WZ_INLINE uint32_t wz_load_aligned(const uint8_t *bytes) {
#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    return *(const wz_any_word *)(const void *)bytes;
#else
    return wz_load(bytes);
#endif
}

WZ_INLINE void wz_store_aligned(uint8_t *bytes, uint32_t word) {
#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    *(wz_any_word *)(void *)bytes = word;
#else
    for (uint32_t i = 0; i < 4; i++) bytes[i] = (uint8_t)(word >> 8 * i);
#endif
}

#if !defined(__GNUC__) || defined(WZCAM_PORTABLE)
#define WZ_COUNTS_ZEROS 0
#elif (defined(__ARM_FEATURE_CLZ) && (defined(__thumb2__) || !defined(__thumb__))) || \
    defined(__x86_64__) || defined(__i386__) || defined(__riscv_zbb) || defined(__XTENSA__)
#define WZ_COUNTS_ZEROS 1
#else
#define WZ_COUNTS_ZEROS 0
#endif

/* `word` is not 0. Without an instruction for it, the builtin would call the compiler's library. */
WZ_INLINE uint32_t wz_leading_zeros(uint32_t word) {
#if WZ_COUNTS_ZEROS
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

/* Shifts out a word's leading zeros, of which it has few, and adds their number to *count. */
WZ_INLINE void wz_skip_zeros(uint32_t *word, uint32_t *count) {
#if WZ_COUNTS_ZEROS
    uint32_t zeros = wz_leading_zeros(*word);
    *word <<= zeros;
    *count += zeros;
#else
    for (; !(*word >> 31); *word <<= 1) {
        ++*count;
        WZ_OPAQUE(*count);
    }
#endif
}

/* Shifts the lowest bit out of *from, and returns `to` with it shifted in. */
WZ_INLINE uint32_t wz_shift_across(uint32_t *from, uint32_t to) {
    uint32_t word = *from;
#if defined(__GNUC__) && defined(__thumb__) && !defined(WZCAM_PORTABLE)
    __asm__(".syntax unified\n lsrs %0, #1\n adcs %1, %1" : "+l"(word), "+l"(to) : : "cc");
#else
    to = 2 * to + (word & 1);
    word >>= 1;
#endif
    *from = word;
    return to;
}

WZ_INLINE uint32_t wz_bit_length(uint32_t word) { return word ? 32 - wz_leading_zeros(word) : 0; }

/* The same, for words that are seldom more than a few bits long. */
WZ_INLINE uint32_t wz_short_bit_length(uint32_t word) {
#if WZ_COUNTS_ZEROS
    return wz_bit_length(word);
#else
    uint32_t length = 0;
    for (; word; word >>= 1) {
        length++;
        WZ_OPAQUE(length);
    }
    return length;
#endif
}

WZ_INLINE uint32_t wz_min(uint32_t a, uint32_t b) { return a < b ? a : b; }

#endif
