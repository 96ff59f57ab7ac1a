/* Motion-compensated predictions of a block's coefficients, weighed by those already decoded. */
#include "simd.h"

/* The candidates and the overlapped prediction are blended. The fit then moves that blend along
 * its directions: towards each neighbour's side, along both gradients, and in contrast. */
enum { MEMBERS = WZ_CANDIDATES + 1, SIDES = 4, DIRECTIONS = SIDES + 3 + WZ_CANDIDATES };

static const float MEMBER_PRIOR[MEMBERS] = {1, .5f, .5f, .5f, .5f, 1.5f, .5f, .1f, 2};
static const float FADE[8] = {.44f, .32f, .2f, .1f, .03f, 0, 0, 0};

INLINE void fetch(const float *origin, int stride, const float *vector, const float *taps,
                  float *pixels)
{
    int y = (int)floorf(vector[0] * 8 + 0.5f), x = (int)floorf(vector[1] * 8 + 0.5f);
    const float *corner = origin + ((y >> 3) - 3) * stride + (x >> 3) - 3;
    const float *down = taps + 8 * (y & 7), *across = taps + 8 * (x & 7);
    float tall[8][16];
    EACH (row, 8) {
        EACH (part, 16 / LANES) {
            floats sum = {0};
            EACH (tap, 8)
                sum += down[tap] * FLOATS(corner + (row + tap) * stride + part * LANES);
            FLOATS(tall[row] + part * LANES) = sum;
        }
    }
    __asm__("" : "+m"(tall));
    EACH (row, 8) {
        row8 sum = {0};
        EACH (tap, 8)
            sum += across[tap] * ROW8(tall[row] + tap);
        ROW8(pixels + 8 * row) = sum;
    }
}

INLINE float dot(const float *a, const float *b)
{
    floats sums = {0};
    EACH (part, 64 / LANES)
        sums += FLOATS(a + part * LANES) * FLOATS(b + part * LANES);
    float total = 0;
    EACH (lane, LANES)
        total += sums[lane];
    return total;
}

/* Central differences, one-sided at the block's edges. */
static void difference_matrix(float *matrix)
{
    memset(matrix, 0, 64 * sizeof *matrix);
    EACH (i, 8) {
        int before = i ? i - 1 : 0, after = i < 7 ? i + 1 : 7;
        matrix[8 * i + after] = 1.0f / (float)(after - before);
        matrix[8 * i + before] = -1.0f / (float)(after - before);
    }
}

/* Ridge regression of `residual` on the directions, by two sweeps of coordinate descent. */
static void fit(float directions[DIRECTIONS][64], const float *mask, float *residual, float noise,
                float *fitted)
{
    float seen[DIRECTIONS][64], gains[DIRECTIONS], amounts[DIRECTIONS] = {0};
    EACH (d, DIRECTIONS) {
        EACH (i, 64)
            seen[d][i] = directions[d][i] * mask[i];
        gains[d] = 1 / (dot(seen[d], seen[d]) + noise);
    }
    EACH (sweep, 2) {
        EACH (d, DIRECTIONS) {
            float change = (dot(seen[d], residual) - noise * amounts[d]) * gains[d];
            amounts[d] += change;
            EACH (i, 64)
                residual[i] -= change * seen[d][i];
        }
    }
    EACH (d, DIRECTIONS)
        EACH (i, 64)
            fitted[i] += amounts[d] * directions[d][i];
}

void wz_motion_hypotheses(const float *picture, int stride, const int32_t *origins,
                          const float *vectors, const float *taps, const float *basis,
                          const int32_t *zigzag, const float *known, int known_count, int wanted,
                          const float *floors, float sharpness, float *out, int columns, int begin,
                          int end)
{
    float transposed[64], identity[64], slope[64], slope_transposed[64], fades[SIDES][64];
    float mask[64] = {0}, target[64] = {0};
    transpose_8x8(basis, transposed);
    difference_matrix(identity);
    multiply_8x8(basis, identity, transposed, slope);
    transpose_8x8(slope, slope_transposed);
    EACH (i, 64) {
        identity[i] = i / 8 == i % 8;
        fades[0][i] = FADE[i % 8];
        fades[1][i] = FADE[7 - i % 8];
        fades[2][i] = FADE[i / 8];
        fades[3][i] = FADE[7 - i / 8];
    }
    EACH (position, known_count)
        mask[zigzag[position]] = 1;

    for (int block = begin; block < end; block++) {
        float pixels[WZ_CANDIDATES][64], members[MEMBERS][64], directions[DIRECTIONS][64];
        float weights[MEMBERS], results[5][64] = {{0}}, work[64];
        float *blend = results[0], *fitted = results[1], *overlapped = members[WZ_CANDIDATES];
        EACH (position, known_count)
            target[zigzag[position]] = known[position * columns + block];
        EACH (c, WZ_CANDIDATES)
            fetch(picture + origins[block], stride, vectors + 2 * (WZ_CANDIDATES * block + c), taps,
                  pixels[c]);
        EACH (c, WZ_CANDIDATES)
            multiply_8x8(basis, pixels[c], transposed, members[c]);
        memcpy(overlapped, members[0], sizeof work);
        EACH (side, SIDES) {
            EACH (i, 64)
                work[i] = (pixels[1 + side][i] - pixels[0][i]) * fades[side][i];
            multiply_8x8(basis, work, transposed, directions[side]);
            EACH (i, 64)
                overlapped[i] += directions[side][i];
        }

        float least = 1e30f, total = 0;
        EACH (m, MEMBERS) {
            EACH (i, 64)
                work[i] = (target[i] - members[m][i]) * mask[i];
            weights[m] = dot(work, work) + floors[block];
            least = smaller(least, weights[m]);
        }
        EACH (m, MEMBERS) {
            weights[m] = MEMBER_PRIOR[m] * fast_exp(sharpness * fast_log(least / weights[m]));
            total += weights[m];
        }
        EACH (m, MEMBERS) {
            weights[m] /= total;
            EACH (i, 64)
                blend[i] += weights[m] * members[m][i];
        }
        EACH (c, WZ_CANDIDATES) {
            float reach = sqrtf(weights[c] + 0.01f);
            EACH (i, 64) {
                float away = reach * (members[c][i] - blend[i]);
                directions[SIDES + 3 + c][i] = 0.7f * away;
                results[3][i] += away * away;
            }
        }
        multiply_8x8(slope, blend, identity, directions[SIDES]);
        multiply_8x8(identity, blend, slope_transposed, directions[SIDES + 1]);
        EACH (i, 64) {
            float down = directions[SIDES][i], across = directions[SIDES + 1][i];
            results[2][i] = overlapped[i];
            results[3][i] = sqrtf(results[3][i]);
            results[4][i] = sqrtf(down * down + across * across);
            directions[SIDES][i] = 0.2f * down;
            directions[SIDES + 1][i] = 0.2f * across;
            directions[SIDES + 2][i] = i ? 0.06f * blend[i] : 0;
            fitted[i] = blend[i];
            work[i] = (target[i] - blend[i]) * mask[i];
        }
        if (known_count)
            fit(directions, mask, work, least / (float)known_count, fitted);
        EACH (result, 5)
            EACH (position, wanted)
                out[(64 * result + position) * columns + block] = results[result][zigzag[position]];
    }
}
