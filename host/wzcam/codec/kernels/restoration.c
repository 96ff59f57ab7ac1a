/* What goes into the networks that restore samples, and what becomes of their outputs. */
#include "products.h"

enum { CELL_CHANNELS = 4 * (1 + WZ_GUIDES) + WZ_LABELS + 2, LUMA_WINDOW = 12 };

#define PLANE_LIMIT 12.0f
#define GUIDE_SCALE 4.0f /* an input of 1 is a quarter of a unit */

void wz_restoration_inputs(const float *picture, int stride, const int32_t *origins,
                           const float *guides, const float *units, const float *labels,
                           int16_t *features, int begin, int end)
{
    for (int block = begin; block < end; block++) {
        float edges[64];
        int16_t planes[1 + WZ_GUIDES][64], rest[WZ_LABELS + 2];
        const float per_unit = GUIDE_SCALE / units[block];
        EACH (y, 8) {
            const float *row = picture + origins[block] + y * stride;
            row8 around = {0};
            for (int dy = -1; dy <= 1; dy++)
                for (int dx = -1; dx <= 1; dx++)
                    around += ROW8(row + dy * stride + dx);
            ROW8(edges + 8 * y) = ROW8(row) - around * (1 / 9.0f);
        }
        EACH (i, 64)
            planes[0][i] = (int16_t)fixed_input(edges[i] * per_unit, PLANE_LIMIT);
        EACH (guide, WZ_GUIDES)
            EACH (i, 64)
                planes[1 + guide][i] = (int16_t)fixed_input(
                    guides[64 * (WZ_GUIDES * block + guide) + i] * per_unit, PLANE_LIMIT);
        EACH (label, WZ_LABELS)
            rest[label] = (int16_t)fixed_input(labels[WZ_LABELS * block + label], PLANE_LIMIT);
        EACH (y, 4) {
            EACH (x, 4) {
                int16_t *cell = features + CELL_CHANNELS * (size_t)(16 * block + 4 * y + x);
                EACH (plane, 1 + WZ_GUIDES)
                    EACH (row, 2)
                        memcpy(cell + 4 * plane + 2 * row,
                               planes[plane] + 8 * (2 * y + row) + 2 * x, 2 * sizeof *cell);
                memcpy(cell + 4 * (1 + WZ_GUIDES), rest, WZ_LABELS * sizeof *cell);
                cell[CELL_CHANNELS - 2] = (int16_t)((2 * y - 3) * WZ_ONE / 4);
                cell[CELL_CHANNELS - 1] = (int16_t)((2 * x - 3) * WZ_ONE / 4);
            }
        }
    }
}

void wz_add_restoration(const int16_t *features, const float *outputs, const float *units,
                        float share, float *pixels, int begin, int end)
{
    for (int block = begin; block < end; block++) {
        const float scale = share * units[block] / GUIDE_SCALE;
        EACH (i, 16) {
            const int16_t *guides = features + CELL_CHANNELS * (size_t)(16 * block + i) + 4;
            const float *out = outputs + WZ_GROUP * (size_t)(16 * block + i);
            float change[4] = {0}, *corner = pixels + 64 * block + 16 * (i / 4) + 2 * (i % 4);
            EACH (guide, WZ_GUIDES)
                EACH (k, 4)
                    change[k] += out[4 + guide] * (float)guides[4 * guide + k];
            EACH (k, 4)
                corner[8 * (k / 2) + k % 2] += scale * (out[k] + change[k] * (1.0f / WZ_ONE));
        }
    }
}

void wz_make_guides(const wz_guesses *guesses, const float *base,
                    const float *low, const float *high, int columns, const int32_t *ranks,
                    const float *basis, const int32_t *zigzag, float *guides, int begin, int end)
{
    float transposed[64], cells[WZ_GUIDES][64];
    transpose_8x8(basis, transposed);
    for (int block = begin; block < end; block++) {
        EACH (position, 64) {
            const int here = position * columns + ranks[block];
            EACH (guide, WZ_GUIDES) {
                float guess = guesses->values[guide][here];
                if (guesses->confined[guide])
                    guess = clamp(guess, low[here], high[here]);
                cells[guide][zigzag[position]] = guess - base[here];
            }
        }
        EACH (guide, WZ_GUIDES)
            multiply_8x8(transposed, cells[guide], basis, guides + 64 * (WZ_GUIDES * block + guide));
    }
}

void wz_follow_luma(const float *picture, int stride, const int32_t *origins,
                    const int32_t *luma_origins, const float *units, float *guides, int begin,
                    int end)
{
    enum { SIDE = LUMA_WINDOW, EDGE = (SIDE - 8) / 2 };
    for (int block = begin; block < end; block++) {
        if (luma_origins[block] < 0)
            continue;
        const float *chroma = picture + origins[block] - EDGE * (stride + 1);
        const float *luma = picture + luma_origins[block] - 2 * EDGE * (stride + 1);
        float l[SIDE * SIDE], c[SIDE * SIDE], mean_l = 0, mean_c = 0, spread = 0, joint = 0;
        EACH (y, SIDE) {
            const float *upper = luma + 2 * y * stride, *lower = upper + stride;
            EACH (x, SIDE) {
                l[SIDE * y + x] = (upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1]) / 4;
                c[SIDE * y + x] = chroma[y * stride + x];
            }
        }
        EACH (i, SIDE * SIDE)
            mean_l += l[i] / (SIDE * SIDE), mean_c += c[i] / (SIDE * SIDE);
        EACH (i, SIDE * SIDE) {
            spread += (l[i] - mean_l) * (l[i] - mean_l);
            joint += (l[i] - mean_l) * (c[i] - mean_c);
        }
        const float slope = joint / (spread + 4 * units[block] * units[block]);
        float *out = guides + 64 * WZ_GUIDES * block;
        EACH (y, 8)
            EACH (x, 8)
                out[8 * y + x] = slope * (l[SIDE * (y + EDGE) + x + EDGE] - mean_l) + mean_c -
                                 c[SIDE * (y + EDGE) + x + EDGE];
    }
}

void wz_keep_to_bins(float *pixels, const float *low, const float *high, int columns,
                     const float *basis, const int32_t *zigzag, int begin, int end)
{
    float transposed[64], cells[64];
    transpose_8x8(basis, transposed);
    for (int block = begin; block < end; block++) {
        multiply_8x8(basis, pixels + 64 * block, transposed, cells);
        EACH (position, 64) {
            const int here = position * columns + block;
            cells[zigzag[position]] = clamp(cells[zigzag[position]], low[here], high[here]);
        }
        multiply_8x8(transposed, cells, basis, pixels + 64 * block);
    }
}
