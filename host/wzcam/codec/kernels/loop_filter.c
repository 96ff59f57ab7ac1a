/* A small convolutional network over the coded blocks alone; skipped ones count as zeros. */
#include "simd.h"

/* Cells computed at once; the sums must fit the registers. */
enum { OUTPUTS = 32, PARTS = OUTPUTS / LANES, CELLS_AT_ONCE = LANES == 16 ? 8 : LANES / 4 };

void wz_filter_inputs(const float *picture, int stride, const int32_t *origins,
                      const float *guides, int count, const float *steps, const float *labels,
                      float *features, int begin, int end)
{
    for (int block = begin; block < end; block++) {
        float planes[3][64];
        const float per_step = 1 / steps[block];
        EACH (y, 8) {
            const float *row = picture + origins[block] + y * stride;
            row8 around = {0};
            for (int dy = -1; dy <= 1; dy++)
                for (int dx = -1; dx <= 1; dx++)
                    around += ROW8(row + dy * stride + dx);
            ROW8(planes[0] + 8 * y) = (ROW8(row) - around * (1 / 9.0f)) * (2 * per_step);
        }
        EACH (guide, 2)
            EACH (i, 64)
                planes[1 + guide][i] = guides[64 * (guide * count + block) + i] * (4 * per_step);
        EACH (plane, 3)
            EACH (i, 64)
                planes[plane][i] = clamp(planes[plane][i], -8, 8);
        EACH (y, 4) {
            EACH (x, 4) {
                float *cell = features + 16 * (16 * block + 4 * y + x);
                EACH (plane, 3)
                    EACH (row, 2)
                        memcpy(cell + 4 * plane + 2 * row, planes[plane] + 8 * (2 * y + row) + 2 * x,
                               2 * sizeof(float));
                cell[12] = labels[2 * block];
                cell[13] = labels[2 * block + 1];
                cell[14] = ((float)y - 1.5f) / 3;
                cell[15] = ((float)x - 1.5f) / 3;
            }
        }
    }
}

void wz_convolve(const float *features, int channels, const int32_t *around, const float *weights,
                 const float *bias, float *out, int begin, int end)
{
    float halo[6][6][32] __attribute__((aligned(64)));
    for (int block = begin; block < end; block++) {
        EACH (y, 6) {
            EACH (x, 6) {
                int source = around[9 * block + 3 * ((y + 3) / 4) + (x + 3) / 4];
                const float *cell = features + channels * (16 * source + 4 * ((y + 3) % 4) + (x + 3) % 4);
                for (int c = 0; c < channels; c += LANES)
                    FLOATS(halo[y][x] + c) = FLOATS(cell + c);
            }
        }
        float *restrict result = out + 16 * OUTPUTS * block;
        for (int first = 0; first < 16; first += CELLS_AT_ONCE) {
            floats sums[CELLS_AT_ONCE][PARTS];
            EACH (cell, CELLS_AT_ONCE)
                EACH (part, PARTS)
                    sums[cell][part] = FLOATS(bias + part * LANES);
            _Pragma("GCC unroll 1") EACH (tap, 9) {
                const float *in = halo[first / 4 + tap / 3][first % 4 + tap % 3];
                const float *weight = weights + tap * channels * OUTPUTS;
                _Pragma("GCC unroll 1") EACH (c, channels)
                    EACH (cell, CELLS_AT_ONCE)
                        EACH (part, PARTS)
                            sums[cell][part] += in[32 * (6 * (cell / 4) + cell % 4) + c] *
                                                FLOATS(weight + c * OUTPUTS + part * LANES);
            }
            EACH (cell, CELLS_AT_ONCE)
                EACH (part, PARTS)
                    FLOATS(result + (first + cell) * OUTPUTS + part * LANES) = sums[cell][part];
        }
        EACH (i, 16 * OUTPUTS)
            result[i] = larger(result[i], 0);
    }
}
