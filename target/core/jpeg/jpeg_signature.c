#include "jpeg_signature.h"

#ifndef WZCAM_NO_JPEG

#include "../common/bytes.h"
#include "jpeg_tables.h"

/* The patterns of docs/formats/signature.md: a nibble for each row, from the top, of the half that
 * the row uses. Its highest bit is the leftmost sample, and 1 is a minus. */
static const uint32_t minuses[4] = {0x1A73D08F, 0xE6839731, 0x7711936C, 0x74E222EE};
/* A bit for each row, from the highest, that uses its right half. */
static const uint8_t right_halves[4] = {0x55, 0xAA, 0x66, 0x99};

/* What a sample adds to byte `which` of the signature, in 64ths. */
static int32_t sample_weight(uint32_t which, uint32_t y, uint32_t x, int32_t gain_q6) {
    int32_t weight = 2 * (y >> 2) + (x >> 2) == which ? 4 : 0;
    if ((right_halves[which] >> (7 - y) & 1u) != x >> 2) return weight;
    return minuses[which] >> (31 - 4 * y - (x & 3)) & 1 ? weight - gain_q6 : weight + gain_q6;
}

/* Turns eight samples' weights, `stride` apart, into those of the frequencies. A block that is
 * halved becomes only the first or the second four samples. */
static void to_frequencies(int32_t *line, uint32_t stride, bool halved, uint32_t half) {
    int32_t samples[8];
    for (uint32_t i = 0; i < 8; i++) samples[i] = line[(halved ? 4 * half + (i >> 1) : i) * stride];
    for (uint32_t frequency = 0; frequency < 8; frequency++) {
        int32_t sum = 0, sign = 1 - 2 * (int32_t)(frequency & 1);
        for (uint32_t i = 0; i < 4; i++)
            sum += (samples[i] + sign * samples[7 - i]) * wz_jpeg_cosines_q11[frequency][i];
        line[frequency * stride] = sum;
    }
}

static void weigh_part(wz_jpeg *jpeg, uint32_t plane, uint32_t part, uint32_t gain_q6) {
    bool across = plane && jpeg->halve_across, down = plane && jpeg->halve_down;
    wz_two_words *weights = wz_jpeg_weights(jpeg, plane, part);
    wz_clear(weights, sizeof jpeg->weights[0]);
    for (uint32_t which = 0; which < 4; which++) {
        int32_t cells[64];
        for (uint32_t i = 0; i < 64; i++)
            cells[i] = sample_weight(which, i >> 3, i & 7, (int32_t)gain_q6);
        for (uint32_t y = 0; y < 8; y++) to_frequencies(cells + 8 * y, 1, across, part & 1);
        for (uint32_t x = 0; x < 8; x++) to_frequencies(cells + x, 8, down, part >> 1);
        for (uint32_t position = 0; position < 64; position++) {
            int32_t weight_q19 = cells[wz_jpeg_cell_of[position]] >> (9 + across + down);
            int32_t weight_q7 = (weight_q19 * jpeg->planes[plane].steps[position] + 2048) >> 12;
            *(which < 2 ? &weights[position].first : &weights[position].second) +=
                (uint32_t)weight_q7 << 16 * (which & 1);
        }
    }
}

void wz_jpeg_weigh(wz_jpeg *jpeg, uint32_t gain_q6) {
    uint32_t planes = jpeg->selection->grid.columns[1] ? jpeg->components : 1;
    for (uint32_t plane = 0; plane < planes; plane++) {
        uint32_t halving = plane ? jpeg->halve_across + 2u * jpeg->halve_down : 0;
        uint32_t wanted = gain_q6 << 3 | halving << 1 | 1;
        if (jpeg->weighed_for[plane] == wanted) continue;
        jpeg->weighed_for[plane] = wanted;
        for (uint32_t part = 0; part < 4; part++)
            if (!(part & ~halving)) weigh_part(jpeg, plane, part, gain_q6);
    }
}

#endif
