/* Motion search on partly decoded blocks: only their known coefficients are compared. */
#include "simd.h"

enum { AREA = WZ_SHIFTS * WZ_SHIFTS, REACH = WZ_SHIFTS / 2 };
enum { MAX_STRIDE = 2048 + 128 }; /* the widest picture, and its margins */

void wz_coefficient_planes(const float *picture, int stride, const float *filters, int count,
                           float *planes, int plane_size, int begin, int end)
{
    float line[MAX_STRIDE + 8] = {0};
    for (int y = begin; y < end; y++) {
        EACH (plane, count) {
            const float *down = filters + 16 * plane, *across = down + 8;
            const float *in = picture + y * stride;
            float *restrict out = planes + (size_t)plane * plane_size + y * stride;
            EACH (x, stride) {
                float sum = 0;
                EACH (tap, 8)
                    sum += down[tap] * in[tap * stride + x];
                line[x] = sum;
            }
            EACH (x, stride) {
                float sum = 0;
                EACH (tap, 8)
                    sum += across[tap] * line[x + tap];
                out[x] = sum;
            }
        }
    }
}

void wz_add_costs(const float *planes, int plane_size, int count, int stride,
                  const int32_t *origins, const float *known, int columns, const float *floors,
                  int fresh, float *costs, int16_t *scores, int begin, int end)
{
    for (int block = begin; block < end; block++) {
        float *restrict cost = costs + block * AREA;
        int16_t *restrict score = scores + block * AREA;
        const float *corner = planes + origins[block] - REACH * stride - REACH;
        EACH (y, WZ_SHIFTS) {
            floats sums[WZ_SHIFTS / LANES];
            EACH (part, WZ_SHIFTS / LANES)
                sums[part] = fresh ? (floats){0} : FLOATS(cost + y * WZ_SHIFTS + part * LANES);
            EACH (plane, count) {
                const float *row = corner + (size_t)plane * plane_size + y * stride;
                EACH (part, WZ_SHIFTS / LANES) {
                    floats error = FLOATS(row + part * LANES) - known[plane * columns + block];
                    sums[part] += error * error;
                }
            }
            EACH (part, WZ_SHIFTS / LANES)
                FLOATS(cost + y * WZ_SHIFTS + part * LANES) = sums[part];
        }
        /* A float's bits are a piecewise linear logarithm. Pooling logarithms keeps one
         * neighbour that moves differently from outvoting the rest. */
        float scale = 1 / floors[block];
        EACH (shift, AREA) {
            int32_t level = (float_bits(1 + cost[shift] * scale) - float_bits(1)) >> 17;
            score[shift] = (int16_t)(level < 1023 ? level : 1023);
        }
    }
}

void wz_pool_scores(const int16_t *scores, const int32_t *around, int16_t *pooled, int begin,
                    int end)
{
    for (int block = begin; block < end; block++) {
        const int16_t *s[9];
        int16_t *restrict out = pooled + block * AREA;
        EACH (i, 9)
            s[i] = scores + around[13 * block + i] * AREA;
        EACH (i, AREA)
            out[i] = (int16_t)(4 * s[0][i] + 2 * (s[1][i] + s[2][i] + s[3][i] + s[4][i]) +
                               s[5][i] + s[6][i] + s[7][i] + s[8][i]);
    }
}

INLINE int least_at(const uint16_t *totals)
{
    uint32_t least = UINT32_MAX;
    EACH (shift, AREA) {
        uint32_t key = (uint32_t)totals[shift] << 16 | (uint32_t)shift;
        least = key < least ? key : least;
    }
    return least & 0xFFFF;
}

INLINE int inside(int shift) { return shift < 1 ? 1 : shift > WZ_SHIFTS - 2 ? WZ_SHIFTS - 2 : shift; }

/* One Newton step from a whole shift, on the pooled costs and a pull towards `expected`. */
static void refine(const float *costs, const int32_t *around, const float *weights, int count,
                   float noise, int shift, const float *expected, float evidence, float *vector)
{
    int y = inside(shift / WZ_SHIFTS), x = inside(shift % WZ_SHIFTS);
    float c[3][3] = {{0}};
    EACH (i, count) {
        const float *cost = costs + around[i] * AREA + y * WZ_SHIFTS + x;
        float weight = evidence * weights[i] / (cost[0] + noise);
        EACH (row, 3)
            EACH (column, 3)
                c[row][column] += weight * cost[(row - 1) * WZ_SHIFTS + column - 1];
    }
    float off_y = (float)(y - REACH) - expected[0], off_x = (float)(x - REACH) - expected[1];
    float pull = 1 / (0.5f + off_y * off_y + off_x * off_x);
    float slope_y = (c[2][1] - c[0][1]) / 2 + pull * off_y;
    float slope_x = (c[1][2] - c[1][0]) / 2 + pull * off_x;
    float bend_y = larger(c[2][1] + c[0][1] - 2 * c[1][1], 0) + pull;
    float bend_x = larger(c[1][2] + c[1][0] - 2 * c[1][1], 0) + pull;
    float limit = 0.9f * sqrtf(bend_y * bend_x);
    float twist = clamp((c[2][2] + c[0][0] - c[0][2] - c[2][0]) / 4, -limit, limit);
    float determinant = bend_y * bend_x - twist * twist;
    vector[0] = (float)(y - REACH) - clamp((bend_x * slope_y - twist * slope_x) / determinant, -1, 1);
    vector[1] = (float)(x - REACH) - clamp((bend_y * slope_x - twist * slope_y) / determinant, -1, 1);
}

void wz_choose_vectors(const float *costs, const int16_t *pooled, const int32_t *around,
                       const float *floors, const float *expected, const int16_t *penalty,
                       float evidence, float *narrow, float *wide, int begin, int end)
{
    static const float NARROW[9] = {1, .3f, .3f, .3f, .3f, .12f, .12f, .12f, .12f};
    static const float WIDE[13] = {1, .8f, .8f, .8f, .8f, .6f, .6f, .6f, .6f, .4f, .4f, .4f, .4f};
    for (int block = begin; block < end; block++) {
        const int32_t *near = around + 13 * block;
        const float *guess = expected + 2 * block;
        const int16_t *p[9];
        EACH (i, 9)
            p[i] = pooled + near[i] * AREA;
        const int16_t *prior = penalty + (REACH - (int)floorf(guess[0] + 0.5f)) * 64 + REACH -
                               (int)floorf(guess[1] + 0.5f);
        uint16_t narrow_totals[AREA], wide_totals[AREA];
        EACH (y, WZ_SHIFTS)
            memcpy(wide_totals + y * WZ_SHIFTS, prior + y * 64, WZ_SHIFTS * sizeof *prior);
        EACH (i, AREA) {
            uint16_t edges = (uint16_t)(p[1][i] + p[2][i] + p[3][i] + p[4][i]);
            uint16_t corners = (uint16_t)(p[5][i] + p[6][i] + p[7][i] + p[8][i]);
            uint16_t others = (uint16_t)((edges >> 2) + (corners >> 2));
            narrow_totals[i] = (uint16_t)(wide_totals[i] + p[0][i] + (others >> 3));
            wide_totals[i] = (uint16_t)(wide_totals[i] + (p[0][i] >> 2) + others);
        }
        refine(costs, near, NARROW, 9, floors[block], least_at(narrow_totals), guess, evidence,
               narrow + 2 * block);
        refine(costs, near, WIDE, 13, floors[block], least_at(wide_totals), guess, evidence,
               wide + 2 * block);
    }
}
