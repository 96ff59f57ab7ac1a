/* Motion-compensated predictions of a block's coefficients, weighed by those already decoded. */
#include "simd.h"

/* The candidates and the overlapped prediction are blended. The fit then moves that blend along
 * its directions: towards each neighbour's side, along both gradients, in contrast, and towards
 * the wide vector's and the older picture's predictions. */
enum { OWN, FIRST_SIDE, WIDE = 5, OLDER = 8, OVERLAPPED, MEMBERS };
enum { SIDES = 4, DOWN = SIDES, ACROSS, CONTRAST, TO_WIDE, TO_OLDER, DIRECTIONS };
enum { BLEND, FITTED, OVERLAPPED_RESULT, OLDER_RESULT, SPREAD, GRADIENT, RESULTS };
enum { BATCH = 16 }; /* blocks whose results are written together, a cache line at a time */

#define LEAST_SLOPE 0.01f

static const float MEMBER_PRIOR[MEMBERS] = {1, .5f, .5f, .5f, .5f, 1.5f, .5f, .1f, 1, 2};
static const float FADE[8] = {.44f, .32f, .2f, .1f, .03f, 0, 0, 0};

typedef float cells[64] __attribute__((aligned(64)));

typedef struct {
    cells basis, transposed, identity, differences_transposed, slope, slope_transposed;
    cells fades[SIDES], mask;
} constants;

/* The block at (y, x) eighths of a sample from `origin`. */
INLINE void fetch(const float *origin, int stride, int y, int x, const float *taps, float *pixels)
{
    const float *corner = origin + ((y >> 3) - 3) * stride + (x >> 3) - 3;
    const float *down = taps + 8 * (y & 7), *across = taps + 8 * (x & 7);
    float tall[8][16] __attribute__((aligned(64)));
    EACH (part, 16 / LANES) {
        floats rows[15];
        EACH (row, 15)
            rows[row] = FLOATS(corner + row * stride + part * LANES);
        EACH (row, 8) {
            floats sum = {0};
            EACH (tap, 8)
                sum += down[tap] * rows[row + tap];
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

static void prepare(constants *k, const float *basis, const int32_t *zigzag, int known_count)
{
    cells differences = {0}; /* central, and one-sided at the block's edges */
    EACH (i, 8) {
        int before = i ? i - 1 : 0, after = i < 7 ? i + 1 : 7;
        differences[8 * i + after] = 1.0f / (float)(after - before);
        differences[8 * i + before] = -1.0f / (float)(after - before);
    }
    memcpy(k->basis, basis, sizeof k->basis);
    transpose_8x8(basis, k->transposed);
    multiply_8x8(basis, differences, k->transposed, k->slope);
    transpose_8x8(differences, k->differences_transposed);
    transpose_8x8(k->slope, k->slope_transposed);
    EACH (i, 64) {
        k->identity[i] = i / 8 == i % 8;
        k->fades[0][i] = FADE[i % 8];
        k->fades[1][i] = FADE[7 - i % 8];
        k->fades[2][i] = FADE[i / 8];
        k->fades[3][i] = FADE[7 - i / 8];
        k->mask[zigzag[i]] = i < known_count;
    }
}

/* Move each sample along the block's gradient, by the slopes times its distance from the middle. */
INLINE void stretch(const constants *k, const float *pixels, const float *slopes, float *out)
{
    static const row8 FROM_MIDDLE = {-3.5f, -2.5f, -1.5f, -.5f, .5f, 1.5f, 2.5f, 3.5f};
    EACH (y, 8) {
        const int above = y ? y - 1 : 0, below = y < 7 ? y + 1 : 7;
        row8 down = (ROW8(pixels + 8 * below) - ROW8(pixels + 8 * above)) / (float)(below - above);
        row8 across = {0};
        EACH (x, 8)
            across += pixels[8 * y + x] * ROW8(k->differences_transposed + 8 * x);
        ROW8(out + 8 * y) = ROW8(pixels + 8 * y) +
                            down * (slopes[0] * FROM_MIDDLE + slopes[2] * FROM_MIDDLE[y]) +
                            across * (slopes[1] * FROM_MIDDLE + slopes[3] * FROM_MIDDLE[y]);
    }
}

/* Fill in the members' coefficients, and the directions towards the sides. */
INLINE void move_members(const constants *k, const float *origin, const float *older_origin,
                         int stride, const float *vectors, const float *slopes, const float *gain,
                         const float *taps, cells *members, cells *directions)
{
    cells pixels[WZ_CANDIDATES], faded;
    int eighths[2 * WZ_CANDIDATES], twin[WZ_CANDIDATES];
    EACH (i, 2 * WZ_CANDIDATES)
        eighths[i] = (int)floorf(vectors[i] * 8 + 0.5f);
    EACH (c, WZ_CANDIDATES) {
        int y = eighths[2 * c], x = eighths[2 * c + 1];
        twin[c] = c == OLDER ? c : 0;
        while (eighths[2 * twin[c]] != y || eighths[2 * twin[c] + 1] != x)
            twin[c]++;
        if (twin[c] == c)
            fetch(c == OLDER ? older_origin : origin, stride, y, x, taps, pixels[c]);
    }
    EACH (c, WZ_CANDIDATES) {
        if (twin[c] == c)
            multiply_8x8(k->basis, pixels[c], k->transposed, members[c]);
        else
            memcpy(members[c], members[twin[c]], sizeof(cells));
    }
    memcpy(members[OVERLAPPED], members[OWN], sizeof(cells));
    EACH (side, SIDES) {
        EACH (i, 64)
            faded[i] = (pixels[twin[FIRST_SIDE + side]][i] - pixels[OWN][i]) * k->fades[side][i];
        multiply_8x8(k->basis, faded, k->transposed, directions[side]);
        EACH (i, 64)
            members[OVERLAPPED][i] += directions[side][i];
    }
    if (fabsf(slopes[0]) + fabsf(slopes[1]) + fabsf(slopes[2]) + fabsf(slopes[3]) > LEAST_SLOPE) {
        stretch(k, pixels[twin[WIDE]], slopes, faded);
        multiply_8x8(k->basis, faded, k->transposed, members[WIDE]);
    }
    if (gain[0] != 1) {
        EACH (m, MEMBERS) {
            EACH (i, 64)
                members[m][i] *= gain[0];
            members[m][0] += gain[1];
        }
    }
}

/* No member wins outright: each counts by (least cost / its cost) ^ sharpness. Returns that cost. */
INLINE float blend_members(cells *members, const float *target, const float *mask, float floor,
                           float sharpness, float *restrict blend, float *restrict spread)
{
    float weights[MEMBERS], least = 1e30f, total = 0;
    EACH (m, MEMBERS) {
        cells error;
        EACH (i, 64)
            error[i] = (target[i] - members[m][i]) * mask[i];
        weights[m] = dot(error, error) + floor;
        least = smaller(least, weights[m]);
    }
    EACH (m, MEMBERS) {
        weights[m] = MEMBER_PRIOR[m] * fast_exp(sharpness * fast_log(least / weights[m]));
        total += weights[m];
    }
    EACH (m, MEMBERS)
        weights[m] /= total;
    EACH (i, 64) {
        float mean = 0, variance = 0;
        EACH (m, MEMBERS)
            mean += weights[m] * members[m][i];
        EACH (m, MEMBERS)
            variance += (weights[m] + 0.01f) * (members[m][i] - mean) * (members[m][i] - mean);
        blend[i] = mean;
        spread[i] = sqrtf(variance);
    }
    return least;
}

/* Ridge regression of the known error on the directions, by two sweeps of coordinate descent. */
INLINE void fit(cells *directions, const float *target, const float *mask, float noise,
                float *restrict fitted)
{
    cells seen[DIRECTIONS], error;
    float gains[DIRECTIONS], amounts[DIRECTIONS] = {0};
    EACH (i, 64)
        error[i] = target[i] - fitted[i];
    EACH (d, DIRECTIONS) {
        EACH (i, 64)
            seen[d][i] = directions[d][i] * mask[i];
        gains[d] = 1 / (dot(seen[d], seen[d]) + noise);
    }
    EACH (sweep, 2) {
        EACH (d, DIRECTIONS) {
            float change = (dot(seen[d], error) - noise * amounts[d]) * gains[d];
            amounts[d] += change;
            EACH (i, 64)
                error[i] -= change * seen[d][i];
        }
    }
    EACH (d, DIRECTIONS)
        EACH (i, 64)
            fitted[i] += amounts[d] * directions[d][i];
}

INLINE void fit_directions(const constants *k, cells *members, cells *results, cells *directions)
{
    const float *blend = results[BLEND];
    multiply_8x8(k->slope, blend, k->identity, directions[DOWN]);
    multiply_8x8(k->identity, blend, k->slope_transposed, directions[ACROSS]);
    EACH (i, 64) {
        float down = directions[DOWN][i], across = directions[ACROSS][i];
        results[GRADIENT][i] = sqrtf(down * down + across * across);
        directions[DOWN][i] = 0.2f * down;
        directions[ACROSS][i] = 0.2f * across;
        directions[CONTRAST][i] = 0.06f * blend[i];
        directions[TO_WIDE][i] = 0.4f * (members[WIDE][i] - blend[i]);
        directions[TO_OLDER][i] = 0.3f * (members[OLDER][i] - blend[i]);
    }
    directions[CONTRAST][0] = 0;
}

void wz_motion_hypotheses(const float *picture, const float *older, int stride,
                          const int32_t *origins, const float *vectors, const float *slopes,
                          const float *gains, const float *taps, const float *basis, const int32_t *zigzag, const float *known,
                          int known_count, const int32_t *wanted, const float *floors,
                          float sharpness, float *out, int columns, int begin, int end)
{
    constants k;
    cells targets[BATCH] = {{0}}, batch[BATCH][RESULTS], members[MEMBERS], directions[DIRECTIONS];
    prepare(&k, basis, zigzag, known_count);
    for (int first = begin; first < end; first += BATCH) {
        const int count = end - first < BATCH ? end - first : BATCH;
        EACH (position, known_count)
            EACH (b, count)
                targets[b][zigzag[position]] = known[position * columns + first + b];
        EACH (b, count) {
            const int block = first + b;
            cells *results = batch[b];
            move_members(&k, picture + origins[block], older + origins[block], stride,
                         vectors + 2 * WZ_CANDIDATES * block, slopes + 4 * block,
                         gains + 2 * block, taps, members, directions);
            float least = blend_members(members, targets[b], k.mask, floors[block], sharpness,
                                        results[BLEND], results[SPREAD]);
            fit_directions(&k, members, results, directions);
            memcpy(results[FITTED], results[BLEND], sizeof(cells));
            memcpy(results[OVERLAPPED_RESULT], members[OVERLAPPED], sizeof(cells));
            memcpy(results[OLDER_RESULT], members[OLDER], sizeof(cells));
            if (known_count)
                fit(directions, targets[b], k.mask, least / (float)known_count, results[FITTED]);
        }
        EACH (result, RESULTS) {
            EACH (position, wanted[result]) {
                float *restrict row = out + (64 * result + position) * columns + first;
                const int cell = zigzag[position];
                EACH (b, count)
                    row[b] = batch[b][result][cell];
            }
        }
    }
}
