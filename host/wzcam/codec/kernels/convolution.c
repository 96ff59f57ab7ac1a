/* 3x3 convolutions over scattered cells, by Winograd's F(2x2, 3x3): 16 products for 36.
 * See Lavin and Gray, "Fast Algorithms for Convolutional Neural Networks". */
#include "products.h"

enum { POINTS = 16, MOST_CHANNELS = 64 };

/* Take a tile's 4x4 cells to the 16 points, which lie `stride` apart in `out`. */
INLINE void spread_tile(const int16_t *in, int channels, const int32_t *cells, int16_t *out,
                        int stride)
{
    for (int c = 0; c < channels; c += 2 * SUM_LANES) {
        shorts d[4][4];
        EACH (x, 4) {
            shorts v[4];
            EACH (y, 4)
                v[y] = *(const shorts *)(in + (size_t)cells[4 * y + x] * channels + c);
            d[0][x] = v[0] - v[2], d[1][x] = v[1] + v[2];
            d[2][x] = v[2] - v[1], d[3][x] = v[1] - v[3];
        }
        EACH (y, 4) {
            const shorts *v = d[y];
            const shorts row[4] = {v[0] - v[2], v[1] + v[2], v[2] - v[1], v[1] - v[3]};
            EACH (x, 4)
                *(shorts *)(out + (4 * y + x) * stride + c) = row[x];
        }
    }
}

/* Take the 16 points' sums back to the tile's inner 2x2 cells. */
INLINE void gather_tile(const int32_t *points, int stride, int channels,
                        int32_t out[4][MOST_CHANNELS])
{
    for (int c = 0; c < channels; c += SUM_LANES) {
        sums t[2][4];
        EACH (x, 4) {
            sums m[4];
            EACH (y, 4)
                m[y] = *(const sums *)(points + (4 * y + x) * stride + c);
            t[0][x] = m[0] + m[1] + m[2], t[1][x] = m[1] - m[2] - m[3];
        }
        EACH (y, 2) {
            *(sums *)(out[2 * y] + c) = t[y][0] + t[y][1] + t[y][2];
            *(sums *)(out[2 * y + 1] + c) = t[y][1] - t[y][2] - t[y][3];
        }
    }
}

INLINE void convolve(const wz_layer *layer, const int inputs, const int outputs, const int16_t *in,
                     const int32_t *tiles, int cells, int16_t *out, int begin, int end)
{
    static const int INNER[4] = {5, 6, 9, 10};
    int16_t spread[POINTS * ROWS_AT_ONCE * MOST_CHANNELS] __attribute__((aligned(64)));
    int32_t points[POINTS * ROWS_AT_ONCE * MOST_CHANNELS] __attribute__((aligned(64)));
    int32_t totals[4][MOST_CHANNELS] __attribute__((aligned(64)));
    const float unit = layer->unit, *restrict bias = layer->bias;
    for (int first = begin; first < end; first += ROWS_AT_ONCE) {
        const int count = end - first < ROWS_AT_ONCE ? end - first : ROWS_AT_ONCE;
        EACH (t, ROWS_AT_ONCE)
            spread_tile(in, inputs, tiles + POINTS * (first + (t < count ? t : 0)),
                        spread + t * inputs, ROWS_AT_ONCE * inputs);
        EACH (point, POINTS)
            multiply_run(spread + point * ROWS_AT_ONCE * inputs, inputs,
                         layer->weights + point * inputs * outputs, inputs, outputs,
                         points + point * ROWS_AT_ONCE * outputs, outputs);
        EACH (t, count) {
            gather_tile(points + t * outputs, ROWS_AT_ONCE * outputs, outputs, totals);
            EACH (i, 4) {
                const int cell = tiles[POINTS * (first + t) + INNER[i]];
                int16_t *restrict result = out + (size_t)cell * outputs;
                if (cell < cells)
                    EACH (c, outputs)
                        result[c] = activation((float)totals[i][c] * unit + bias[c]);
            }
        }
    }
}

void wz_convolve(const wz_layer *layer, const int16_t *in, const int32_t *tiles, int cells,
                 int16_t *out, int begin, int end)
{
    /* Loops of a known length are a third faster, so the usual width has a copy of its own. */
    if (layer->inputs == 32 && layer->outputs == 32)
        convolve(layer, 32, 32, in, tiles, cells, out, begin, end);
    else
        convolve(layer, layer->inputs, layer->outputs, in, tiles, cells, out, begin, end);
}

void wz_project(const wz_layer *layer, const int16_t *in, float *out, int begin, int end)
{
    const int outputs = layer->outputs;
    int32_t totals[ROWS_AT_ONCE][MOST_CHANNELS] __attribute__((aligned(64)));
    for (int first = begin; first < end; first += ROWS_AT_ONCE) {
        const int count = end - first < ROWS_AT_ONCE ? end - first : ROWS_AT_ONCE;
        const int16_t *rows[ROWS_AT_ONCE];
        EACH (row, ROWS_AT_ONCE)
            rows[row] = in + (size_t)(first + (row < count ? row : 0)) * layer->inputs;
        multiply_rows(rows, 2, layer->weights, layer->inputs, outputs, totals[0], MOST_CHANNELS);
        EACH (row, count)
            EACH (c, outputs)
                out[(size_t)(first + row) * outputs + c] =
                    ((float)totals[row][c] * layer->unit + layer->bias[c]) * (1.0f / WZ_ONE);
    }
}
