#include "signature.h"

#include "../common/thumb.h"

/* The patterns of docs/formats/signature.md, a line at a time. The left four samples count in the
 * two patterns that are named, and the right four in the other two. Then come their signs in each,
 * where a byte of 0xFF is a minus. */
#define TOP_LINES(LINE)                                        \
    LINE(0, 2, 0xFF000000, 0xFFFFFF00, 0x00FFFFFF, 0xFFFFFF00) \
    LINE(1, 3, 0x00FFFF00, 0x0000FF00, 0x00FF00FF, 0xFFFFFF00) \
    LINE(0, 3, 0xFFFFFF00, 0x00FFFFFF, 0x000000FF, 0xFF000000) \
    LINE(1, 2, 0xFFFF0000, 0xFF000000, 0xFFFF0000, 0x00FF0000)
#define BOTTOM_LINES(LINE)                                     \
    LINE(0, 2, 0xFF00FFFF, 0xFF0000FF, 0xFF0000FF, 0x00FF0000) \
    LINE(1, 3, 0xFFFFFF00, 0x00FF0000, 0x00000000, 0xFFFF0000) \
    LINE(0, 3, 0x000000FF, 0x00FFFFFF, 0xFFFF0000, 0x00FFFF00) \
    LINE(1, 2, 0xFF000000, 0x0000FFFF, 0xFFFFFFFF, 0x00FFFFFF)

/* Where a sample under a minus is counted as 255 less the sample, a pattern is off by this. */
#define DETAIL_OFFSET (16 * 255)

typedef struct {
    uint32_t quarters[4], details[4];
} block_sums;

#if WZ_HAS_SIMD

#define MINUSES(first, second, a, b, c, d) {a, b}, {c, d},
static const wz_two_words minuses[16] = {TOP_LINES(MINUSES) BOTTOM_LINES(MINUSES)};

WZ_INLINE void add_word(block_sums *sums, uint32_t word, uint32_t quarter, uint32_t first,
                        uint32_t second, wz_two_words **next_minuses) {
    wz_two_words two = wz_take_two(next_minuses);
    uint32_t *details = sums->details;
    sums->quarters[quarter] = wz_byte_distance_add(word, 0, sums->quarters[quarter]);
    details[first] = wz_byte_distance_add(word, two.first, details[first]);
    details[second] = wz_byte_distance_add(word, two.second, details[second]);
    WZ_KEEP_ORDER(*next_minuses, details[first], details[second], sums->quarters[quarter]);
}

/* Returns two of the signature's bytes, as a pair. */
WZ_INLINE uint32_t two_bytes(uint32_t quarters, const uint32_t *details, uint32_t gain_q6) {
    uint32_t bias = 32 - DETAIL_OFFSET * gain_q6;
    /* A value has 15 bits. With the 16th clear, the quarter cannot carry out of its lane. */
    uint32_t both_q6 = (gain_q6 * details[1] + bias) << 16;
    WZ_INSERT(both_q6, gain_q6 * details[0] + bias, 0, 15);
    both_q6 += 4 * quarters;
    return wz_bytes_02(both_q6 >> 6 ^ (both_q6 >> 14 & WZ_PAIR(1, 1)) * 255);
}

#define ADD_LINE(one, other, a, b, c, d)                                 \
    words = wz_load_two((const void *)line);                             \
    add_word(&sums, words.first, left, one, other, &next);               \
    add_word(&sums, words.second, left + 1, one ^ 1, other ^ 1, &next);  \
    line += stride;                                                      \
    WZ_OPAQUE(line);

WZ_INLINE void measure_block(const uint8_t *line, uint32_t stride, uint32_t gain_q6,
                             const uint32_t *kept, wz_measurement *out) {
    block_sums sums = {{0, 0, 0, 0}, {0, 0, 0, 0}};
    wz_two_words words, *next = (wz_two_words *)(uintptr_t)minuses;
    uint32_t left = 0;
    TOP_LINES(ADD_LINE)
    uint32_t top = sums.quarters[0] | sums.quarters[1] << 16;
    WZ_OPAQUE_HERE(top);
    left = 2;
    BOTTOM_LINES(ADD_LINE)
    top = two_bytes(top, sums.details, gain_q6);
    uint32_t bottom = sums.quarters[2] | sums.quarters[3] << 16;
    bottom = two_bytes(bottom, sums.details + 2, gain_q6);
    out->signature = top | bottom << 8;
    top = wz_pair_subtract(top, wz_bytes_02(*kept));
    bottom = wz_pair_subtract(bottom, wz_bytes_13(*kept));
    out->distance = (uint32_t)wz_dot_add(top, top, wz_dot(bottom, bottom));
}

#else

/* Each sum is a pair, whose lanes are added at the end. */
#if WZ_THUMB == 1
#include "signature_thumb1.h"
#define BIAS(gain_q6) (32 - DETAIL_OFFSET * (gain_q6))
#else
#define BIAS(gain_q6) 32

/* Pairs whose lanes have opposite signs go to `opposed`, whose high lanes are negated later. */
WZ_INLINE void add_signed(uint32_t *alike, uint32_t *opposed, uint32_t pair, uint32_t minuses) {
    uint32_t *sum = (minuses ^ minuses >> 16) & 1 ? opposed : alike;
    *sum = minuses & 1 ? *sum - pair : *sum + pair;
    WZ_OPAQUE_HERE(*sum);
}

WZ_INLINE void add_pair(block_sums *sums, uint32_t *opposed, uint32_t pair, uint32_t quarter,
                        uint32_t first, uint32_t first_minuses, uint32_t second,
                        uint32_t second_minuses) {
    add_signed(sums->quarters + quarter, NULL, pair, 0);
    add_signed(sums->details + first, opposed + first, pair, first_minuses);
    add_signed(sums->details + second, opposed + second, pair, second_minuses);
}

#define ADD_WORD(offset, quarter, first, a, second, b)                                       \
    word = wz_load_aligned(line + offset);                                                   \
    add_pair(sums, opposed, wz_bytes_02(word), quarter, first, a, second, b);                \
    add_pair(sums, opposed, wz_bytes_13(word), quarter, first, a >> 8, second, b >> 8);
#define ADD_LINE(first, second, a, b, c, d)            \
    ADD_WORD(0, left, first, a, second, b)             \
    ADD_WORD(4, left + 1, first ^ 1, c, second ^ 1, d) \
    line += stride;                                    \
    WZ_OPAQUE(line);

/* A word is `65536 * high + low`, so this swaps the sign between the lanes for total(). */
WZ_INLINE uint32_t with_opposed(uint32_t alike, uint32_t opposed) {
    return alike - opposed + (opposed << 17);
}

WZ_INLINE void add_block(const uint8_t *line, uint32_t stride, block_sums *sums) {
    uint32_t opposed[4] = {0, 0, 0, 0}, word, left = 0;
    *sums = (block_sums){{0, 0, 0, 0}, {0, 0, 0, 0}};
    TOP_LINES(ADD_LINE)
    left = 2;
    BOTTOM_LINES(ADD_LINE)
    sums->details[0] = with_opposed(sums->details[0], opposed[0]);
    sums->details[1] = with_opposed(sums->details[1], opposed[1]);
    sums->details[2] = with_opposed(sums->details[2], opposed[2]);
    sums->details[3] = with_opposed(sums->details[3], opposed[3]);
}

#endif

/* The sum of the lanes, modulo 2^16. The low one may be negative, and have borrowed. */
WZ_INLINE uint32_t total(uint32_t pair) {
    return (pair + (pair << 16) + (WZ_THUMB == 1 ? 0 : 0x8000)) >> 16;
}

/* Sets one of the signature's bytes, and returns the square of its change. */
WZ_INLINE uint32_t measure_byte(const block_sums *sums, uint32_t which, uint32_t gain_q6,
                                const uint32_t *kept, wz_measurement *out) {
    uint32_t quarter = sums->quarters[which];
    /* The value's 15 bits, at the top of the word. The quarter's lanes add up there, over a low
     * lane that is too small to carry into them. */
    uint32_t detail = (gain_q6 * total(sums->details[which]) + BIAS(gain_q6)) << 17;
    int32_t top = (int32_t)(detail + 8 * (quarter + (quarter << 16)));
    uint32_t byte = (uint32_t)(top ^ top >> 31) >> 23, at = (which & 1) << 1 | which >> 1;
    ((uint8_t *)&out->signature)[at] = (uint8_t)byte;
    byte -= ((const uint8_t *)kept)[at];
    return byte * byte;
}

WZ_INLINE void measure_block(const uint8_t *line, uint32_t stride, uint32_t gain_q6,
                             const uint32_t *kept, wz_measurement *out) {
    block_sums sums;
    add_block(line, stride, &sums);
    uint32_t distance = measure_byte(&sums, 0, gain_q6, kept, out);
    distance += measure_byte(&sums, 1, gain_q6, kept, out);
    distance += measure_byte(&sums, 2, gain_q6, kept, out);
    out->distance = distance + measure_byte(&sums, 3, gain_q6, kept, out);
}

#endif

void wz_measure_strip(const wz_strip *strip, uint32_t gain_q6, const uint32_t *kept,
                      wz_measurement *out) {
    const uint8_t *samples = strip->samples;
    uint32_t stride = strip->stride;
    for (const uint32_t *end = kept + strip->blocks; kept != end; kept++, out++, samples += 8)
        measure_block(samples, stride, gain_q6, kept, out);
}
