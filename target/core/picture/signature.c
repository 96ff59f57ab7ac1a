#include "signature.h"

#include "../common/simd.h"

/* A pattern has 16 minuses, and a sample under one is counted as 255 less the sample. */
#define DETAIL_OFFSET (16 * 255)

typedef struct {
    uint32_t quarters[4], details[4]; /* tallies */
} block_sums;

/* Four samples count in their quarter and in two patterns. A byte of 0xFF is a minus. */
WZ_INLINE void add_word(block_sums *sums, const uint8_t *samples, uint32_t quarter, uint32_t first,
                        uint32_t first_signs, uint32_t second, uint32_t second_signs) {
    uint32_t word = wz_load(samples);
    sums->quarters[quarter] = wz_tally_bytes(word, 0, sums->quarters[quarter]);
    sums->details[first] = wz_tally_bytes(word, first_signs, sums->details[first]);
    sums->details[second] = wz_tally_bytes(word, second_signs, sums->details[second]);
}

/* Returns two of the signature's bytes, as a pair. What passes 0 or 255 is reflected: wrapping
 * would make black look like white, and clipping would hide the detail on either. */
WZ_INLINE uint32_t two_bytes(const block_sums *sums, uint32_t first, uint32_t gain_q6) {
    uint32_t bias = 32 - DETAIL_OFFSET * gain_q6, both_q6 = 0;
    for (uint32_t lane = 0; lane < 2; lane++) {
        uint32_t value_q6 = 4 * wz_tally_total(sums->quarters[first + lane]) + bias +
                            gain_q6 * wz_tally_total(sums->details[first + lane]);
        both_q6 |= (value_q6 & 0xFFFF) << 16 * lane;
    }
    return wz_bytes_02(both_q6 >> 6 ^ (both_q6 >> 14 & WZ_PAIR(1, 1)) * 255);
}

/* The patterns are those of docs/formats/signature.md. */
WZ_INLINE wz_two_words sign_block(const uint8_t *row, uint32_t stride, uint32_t gain_q6) {
    block_sums sums = {{0, 0, 0, 0}, {0, 0, 0, 0}};
    add_word(&sums, row, 0, 0, 0xFF000000, 2, 0xFFFFFF00);
    add_word(&sums, row + 4, 1, 1, 0x00FFFFFF, 3, 0xFFFFFF00);
    add_word(&sums, row += stride, 0, 1, 0x00FFFF00, 3, 0x0000FF00);
    add_word(&sums, row + 4, 1, 0, 0x00FF00FF, 2, 0xFFFFFF00);
    add_word(&sums, row += stride, 0, 0, 0xFFFFFF00, 3, 0x00FFFFFF);
    add_word(&sums, row + 4, 1, 1, 0x000000FF, 2, 0xFF000000);
    add_word(&sums, row += stride, 0, 1, 0xFFFF0000, 2, 0xFF000000);
    add_word(&sums, row + 4, 1, 0, 0xFFFF0000, 3, 0x00FF0000);
    add_word(&sums, row += stride, 2, 0, 0xFF00FFFF, 2, 0xFF0000FF);
    add_word(&sums, row + 4, 3, 1, 0xFF0000FF, 3, 0x00FF0000);
    add_word(&sums, row += stride, 2, 1, 0xFFFFFF00, 3, 0x00FF0000);
    add_word(&sums, row + 4, 3, 0, 0x00000000, 2, 0xFFFF0000);
    add_word(&sums, row += stride, 2, 0, 0x000000FF, 3, 0x00FFFFFF);
    add_word(&sums, row + 4, 3, 1, 0xFFFF0000, 2, 0x00FFFF00);
    add_word(&sums, row += stride, 2, 1, 0xFF000000, 2, 0x0000FFFF);
    add_word(&sums, row + 4, 3, 0, 0xFFFFFFFF, 3, 0x00FFFFFF);
    return (wz_two_words){two_bytes(&sums, 0, gain_q6), two_bytes(&sums, 2, gain_q6)};
}

void wz_measure_strip(const wz_strip *strip, uint32_t gain_q6, const uint32_t *kept,
                      wz_measurement *out) {
    const uint8_t *samples = strip->samples;
    uint32_t stride = strip->stride;
    for (const uint32_t *end = kept + strip->blocks; kept != end; kept++, out++, samples += 8) {
        wz_two_words now = sign_block(samples, stride, gain_q6);
        uint32_t top_change = wz_pair_subtract(now.first, wz_bytes_02(*kept));
        uint32_t bottom_change = wz_pair_subtract(now.second, wz_bytes_02(*kept >> 8));
        out->signature = now.first | now.second << 8;
        out->distance =
            (uint32_t)wz_dot_add(top_change, top_change, wz_dot(bottom_change, bottom_change));
    }
}
