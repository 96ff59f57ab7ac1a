/* Block matching between whole pictures. matching_api.h documents each kernel. */
#include "simd.h"

#include <stdlib.h>
#if defined(__SSE2__)
#include <emmintrin.h>
#endif

#include "matching_api.h"

enum { MATCH_TAPS = 8, MATCH_RUN = 256 };

typedef struct {
    int rows, stride; /* with the margin */
    int columns, size, window;
} match_grid;

INLINE match_grid match_grid_of(int height, int width, int size, int window)
{
    return (match_grid){height + 2 * WZ_MATCH_MARGIN, width + 2 * WZ_MATCH_MARGIN, width / size,
                        size, window};
}

INLINE int match_limit(int x, int low, int high) { return x < low ? low : x > high ? high : x; }

/* Where the window of the block in this row or column starts. */
INLINE int match_start(match_grid grid, int index)
{
    return WZ_MATCH_MARGIN + index * grid.size - (grid.window - grid.size) / 2;
}

/* It stops a sample short of the edge, to leave room for the ring around it. */
INLINE size_t match_offset(match_grid grid, int y, int x)
{
    return (size_t)match_limit(y, 1, grid.rows - grid.window - 1) * (size_t)grid.stride +
           (size_t)match_limit(x, 1, grid.stride - grid.window - 1);
}

INLINE const uint8_t *match_moved(match_grid grid, const uint8_t *planes, int top, int left,
                                  const float *vector, float share)
{
    int y = 4 * top + (int)rintf(4 * share * vector[0]);
    int x = 4 * left + (int)rintf(4 * share * vector[1]);
    size_t phase = (size_t)(4 * (y & 3) + (x & 3));
    return planes + phase * (size_t)(grid.rows * grid.stride) + match_offset(grid, y >> 2, x >> 2);
}

/* The sum of absolute differences over 8 rows of a window. */
INLINE int match_strip(match_grid grid, const uint8_t *a, const uint8_t *b)
{
#if defined(__SSE2__)
    /* The compiler finds this instruction too, but adds up its lanes after every row. */
    __m128i sums = _mm_setzero_si128();
    int x = 0;
    for (; x + 16 <= grid.window; x += 16)
        EACH (y, 8) {
            const void *p = a + y * grid.stride + x, *q = b + y * grid.stride + x;
            sums = _mm_add_epi32(sums, _mm_sad_epu8(_mm_loadu_si128(p), _mm_loadu_si128(q)));
        }
    if (x < grid.window)
        EACH (y, 8) {
            const void *p = a + y * grid.stride + x, *q = b + y * grid.stride + x;
            sums = _mm_add_epi32(sums, _mm_sad_epu8(_mm_loadl_epi64(p), _mm_loadl_epi64(q)));
        }
    return _mm_cvtsi128_si32(sums) + _mm_cvtsi128_si32(_mm_srli_si128(sums, 8));
#else
    int sum = 0;
    EACH (y, 8)
        EACH (x, grid.window)
            sum += abs(a[y * grid.stride + x] - b[y * grid.stride + x]);
    return sum;
#endif
}

/* The same over the whole window, unless it reaches `enough` sooner. */
INLINE int match_difference(match_grid grid, const uint8_t *a, const uint8_t *b, int enough)
{
    int sum = 0;
    for (int y = 0; y < grid.window && sum < enough; y += 8)
        sum += match_strip(grid, a + y * grid.stride, b + y * grid.stride);
    return sum;
}

INLINE int match_boundary(match_grid grid, const uint8_t *rim, const uint8_t *ring)
{
    int sum = 0, stride = grid.stride, last = grid.window - 1;
    EACH (i, grid.window) {
        sum += abs(rim[i] - ring[i - stride]);
        sum += abs(rim[last * stride + i] - ring[(last + 1) * stride + i]);
        sum += abs(rim[i * stride] - ring[i * stride - 1]);
        sum += abs(rim[i * stride + last] - ring[i * stride + last + 1]);
    }
    return sum;
}

INLINE void match_filter_across(const float *line, const float *taps, int count,
                                uint8_t *restrict out)
{
    EACH (x, count) {
        float sum = 0.5f;
        EACH (tap, MATCH_TAPS)
            sum += taps[tap] * line[x + tap];
        out[x] = (uint8_t)match_limit((int)sum, 0, 255);
    }
}

void wz_quarter_planes(const uint8_t *picture, int height, int width, const float *taps,
                       uint8_t *planes)
{
    match_grid grid = match_grid_of(height, width, 1, 1);
    float in[MATCH_TAPS][MATCH_RUN + MATCH_TAPS], line[MATCH_RUN + MATCH_TAPS];
    for (int left = 0; left < grid.stride; left += MATCH_RUN) {
        int count = match_limit(grid.stride - left, 0, MATCH_RUN);
        /* `in` is a ring of the last rows; row y is complete once row y + 4 has entered it. */
        for (int y = 1 - MATCH_TAPS; y < grid.rows; y++) {
            const uint8_t *row = picture + match_limit(y + 4, 0, grid.rows - 1) * grid.stride;
            EACH (x, count + MATCH_TAPS)
                in[(y + 7) % MATCH_TAPS][x] = row[match_limit(left + x - 3, 0, grid.stride - 1)];
            for (int down = 0; y >= 0 && down < 4; down++) {
                EACH (x, count + MATCH_TAPS) {
                    float sum = 0;
                    EACH (tap, MATCH_TAPS)
                        sum += taps[MATCH_TAPS * down + tap] * in[(y + tap) % MATCH_TAPS][x];
                    line[x] = sum;
                }
                EACH (across, 4) {
                    size_t start = (size_t)((4 * down + across) * grid.rows + y);
                    match_filter_across(line, taps + MATCH_TAPS * across, count,
                                        planes + start * (size_t)grid.stride + left);
                }
            }
        }
    }
}

INLINE int match_search(match_grid grid, const uint8_t *target, const uint8_t *reference, int block,
                        const int32_t *shifts, const float *prices, int count)
{
    int top = match_start(grid, block / grid.columns);
    int left = match_start(grid, block % grid.columns);
    const uint8_t *own = target + match_offset(grid, top, left);
    int area = grid.window * grid.window, best = 0;
    float least = 1e9f;
    EACH (i, count) {
        size_t offset = match_offset(grid, top + shifts[2 * i], left + shifts[2 * i + 1]);
        int enough = (int)(least / prices[i]) - area + 2;
        int difference = match_difference(grid, own, reference + offset, enough);
        float cost = (float)(difference + area) * prices[i];
        if (cost < least) {
            least = cost;
            best = i;
        }
    }
    return best;
}

/* Runs a statement with a `grid` whose window is a constant, so that its loops unroll. */
#define MATCH_CASE(constant, statement)                                                            \
    if (window == constant) {                                                                      \
        match_grid grid = match_grid_of(height, width, size, constant);                            \
        statement;                                                                                 \
    }
#define MATCH_WITH_GRID(statement)                                                                 \
    MATCH_CASE(8, statement) MATCH_CASE(16, statement)                                             \
    MATCH_CASE(24, statement) MATCH_CASE(32, statement)

void wz_search_blocks(const uint8_t *target, const uint8_t *reference, int height, int width,
                      int size, int window, const int32_t *shifts, const float *prices, int count,
                      int32_t *best, int begin, int end)
{
    for (int block = begin; block < end; block++) {
        MATCH_WITH_GRID(
            best[block] = match_search(grid, target, reference, block, shifts, prices, count))
    }
}

INLINE void match_costs(match_grid grid, const uint8_t *first, float first_share,
                        const uint8_t *second, float second_share, float boundary, int block,
                        const float *vectors, int count, float *costs)
{
    float inner = (1 - boundary) / (float)(grid.window * grid.window);
    float outer = boundary / (float)(4 * grid.window);
    int top = match_start(grid, block / grid.columns);
    int left = match_start(grid, block % grid.columns);
    for (int i = block * count; i < (block + 1) * count; i++) {
        const float *vector = vectors + 2 * i;
        /* Neighbours often agree. */
        if (i > block * count && vector[0] == vector[-2] && vector[1] == vector[-1]) {
            costs[i] = costs[i - 1];
            continue;
        }
        const uint8_t *a = match_moved(grid, first, top, left, vector, first_share);
        const uint8_t *b = match_moved(grid, second, top, left, vector, second_share);
        costs[i] = inner * (float)match_difference(grid, a, b, INT32_MAX);
        if (boundary > 0)
            costs[i] += outer * (float)match_boundary(grid, a, b);
    }
}

void wz_match_costs(const uint8_t *first, float first_share, const uint8_t *second,
                    float second_share, int height, int width, int size, int window, float boundary,
                    const float *vectors, int count, float *costs, int begin, int end)
{
    for (int block = begin; block < end; block++) {
        MATCH_WITH_GRID(match_costs(grid, first, first_share, second, second_share, boundary, block,
                                    vectors, count, costs))
    }
}

void wz_add_moved_blocks(const uint8_t *planes, int height, int width, int size, int window,
                         const float *fade, const float *vectors, const float *weights, int count,
                         float *sums, float *totals)
{
    match_grid grid = match_grid_of(height, width, size, window);
    EACH (block, height / size * grid.columns) {
        int top = match_start(grid, block / grid.columns);
        int left = match_start(grid, block % grid.columns);
        size_t corner = match_offset(grid, top, left);
        float weight = 0;
        for (int i = block * count, last = i + count - 1; i <= last; i++) {
            const float *vector = vectors + 2 * i;
            weight += weights[i];
            if (i < last && vector[0] == vector[2] && vector[1] == vector[3])
                continue; /* a run of equal vectors is added once */
            const uint8_t *moved = match_moved(grid, planes, top, left, vector, 1);
            EACH (y, window)
                for (int x = 0; x < window; x += 8) {
                    int at = y * grid.stride + x;
                    int32_t whole[8];
                    float samples[8];
                    EACH (k, 8)
                        whole[k] = moved[at + k];
                    EACH (k, 8)
                        samples[k] = (float)whole[k];
                    row8 factors = weight * fade[y] * ROW8(fade + x);
                    ROW8(sums + corner + at) += factors * ROW8(samples);
                    ROW8(totals + corner + at) += factors;
                }
            weight = 0;
        }
    }
}
