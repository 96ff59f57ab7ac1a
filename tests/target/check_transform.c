/* Compares the transform and quantiser with the wire format's matrix product, at every qp:
 * check_transform SEED BLOCKS. Most blocks lie at the edge of the dead zone, where the short cuts
 * decide. */
#include <math.h>

#include "checks.h"
#include "picture/quantiser.h"

static const int32_t T[8][8] = {
    {8, 8, 8, 8, 8, 8, 8, 8},     {12, 10, 6, 3, -3, -6, -10, -12},
    {8, 4, -4, -8, -8, -4, 4, 8}, {10, -3, -12, -6, 6, 12, 3, -10},
    {8, -8, -8, 8, 8, -8, -8, 8}, {6, -12, 3, 10, -10, -3, 12, -6},
    {4, -8, 8, -4, -4, 8, -8, 4}, {3, -6, 10, -12, 12, -10, 6, -3},
};
static const double L[8] = {512, 578, 320, 578, 512, 578, 320, 578};

static void paint(uint8_t block[8][8], int qp) {
    uint32_t r = below(8), c = below(8), kind = below(8);
    if (!below(20)) r = c = 0;
    double edge = pow(2, (qp - 4) / 6.0) * (256 - WZ_AC_ROUNDING_Q8) / 256 / sqrt(L[r] * L[c]);
    double gain = (below(2) ? 1 : -1) * (kind == 0 ? 1000 : edge * (0.97 + below(600) / 1e4));
    for (int y = 0; y < 8; y++) {
        for (int x = 0; x < 8; x++) {
            double value =
                kind == 1 ? below(256) : 128 + gain * T[r][y] * T[c][x] + below(100) / 100.0;
            block[y][x] = (uint8_t)fmin(fmax(value, 0), 255);
        }
    }
}

static int32_t plain_index(uint8_t block[8][8], int qp, int r, int c) {
    int32_t coefficient = 0, shift = 19 + qp / 6;
    for (int y = 0; y < 8; y++)
        for (int x = 0; x < 8; x++) coefficient += T[r][y] * (block[y][x] - 128) * T[c][x];
    long scale = lround((1 << 19) / (pow(2, (qp % 6 - 4) / 6.0) * sqrt(L[r] * L[c])));
    long rounding = r || c ? WZ_AC_ROUNDING_Q8 : WZ_DC_ROUNDING_Q8;
    int32_t magnitude = (int32_t)((abs(coefficient) * scale + (rounding << (shift - 8))) >> shift);
    return coefficient < 0 ? -magnitude : magnitude;
}

static void check_block(const wz_quantiser *quantiser, int qp) {
    uint8_t block[8][8] WZ_WORD_ALIGNED;
    uint16_t entries[WZ_MAX_BLOCK_ENTRIES], starts[2] = {0, 0};
    wz_indices indices = {.entries = entries, .starts = starts};
    wz_coefficients coefficients;
    paint(block, qp);
    wz_transform((uint8_t *)block, 8, quantiser->zones, &coefficients);
    wz_quantise(quantiser, &coefficients, &indices);

    const uint16_t *entry = entries;
    for (int diagonal = 0, position = 0; diagonal < 15; diagonal++) {
        for (int step = 0; step <= diagonal; step++) {
            int r = diagonal % 2 ? step : diagonal - step, c = diagonal - r;
            if (r > 7 || c > 7) continue;
            int32_t index = plain_index(block, qp, r, c);
            if (index) {
                CHECK(entry < entries + starts[1] && *entry >> 10 == position);
                CHECK(wz_take_index(&entry) == index);
            }
            position++;
        }
    }
    CHECK(entry == entries + starts[1]);
}

int main(int count, char **arguments) {
    CHECK(count == 3);
    random_state = strtoull(arguments[1], NULL, 10);
    for (int qp = 0; qp <= 51; qp++) {
        wz_quantiser quantiser;
        wz_quantiser_setup(&quantiser, (uint32_t)qp);
        for (int blocks = atoi(arguments[2]); blocks; blocks--) check_block(&quantiser, qp);
    }
    return 0;
}
