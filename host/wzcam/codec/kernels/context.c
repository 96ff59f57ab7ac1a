/* What the model is told about a stage's coefficients. */
#include "simd.h"

enum { GUESSES = 6, MOVED_GUESSES = 4, MOVED_SPREAD = 4, MOVED_GRADIENT = 5, MOST_CONTINUED = 15 };
enum { ERROR_TREND = GUESSES, PICTURE_TREND, SPREAD_VALUE, GRADIENT_VALUE, NEARBY_BLEND,
       NEARBY_SPREAD, HISTORY, SIDE_HISTORY, NEARBY_ERROR, NEARBY_SURPRISE, NEARBY_SIDE_SURPRISE,
       NEARBY_KNOWN };
enum { SURPRISE_SIZE = GUESSES, HISTORY_SIZE, SIDE_SURPRISE_SIZE, SIZES };

typedef float strip[WZ_TILE] __attribute__((aligned(64)));

INLINE const float *guess(const wz_slice *s, int which)
{
    return which < MOVED_GUESSES ? s->moved + 64 * which * s->columns
                                 : which == MOVED_GUESSES ? s->held : s->background;
}

/* The mean over the coded edge neighbours of a tile's blocks. The spare block's value is zero. */
INLINE void mean_of_sides(const wz_slice *s, int column, const float *row, float *restrict out)
{
    EACH (l, WZ_TILE) {
        const int32_t *side = s->around + 13 * (column + l) + 1;
        float sum = 0, coded = 0;
        EACH (i, 4) {
            sum += row[side[i]];
            coded += side[i] < s->blocks;
        }
        out[l] = sum / larger(coded, 1);
    }
}

void wz_measure_errors(const wz_slice *s, int known, int begin, int end)
{
    const int columns = s->columns;
    for (int column = begin * WZ_TILE; column < end * WZ_TILE; column += WZ_TILE) {
        strip sums[SIZES] = {{0}};
        EACH (position, known) {
            const int here = position * columns + column;
            mean_of_sides(s, column, s->surprise + position * columns, s->side_surprise + here);
            EACH (g, GUESSES) {
                const float *guessed = guess(s, g) + here;
                EACH (l, WZ_TILE)
                    sums[g][l] += (s->known[here + l] - guessed[l]) * (s->known[here + l] - guessed[l]);
            }
            EACH (l, WZ_TILE) {
                sums[SURPRISE_SIZE][l] += s->surprise[here + l];
                sums[HISTORY_SIZE][l] += s->history[here + l];
                sums[SIDE_SURPRISE_SIZE][l] += s->side_surprise[here + l];
            }
        }
        EACH (size, SIZES) {
            EACH (l, WZ_TILE) {
                float mean = sums[size][l] / larger((float)known, 1);
                s->sizes[size * columns + column + l] = size < GUESSES ? sqrtf(mean) : mean;
            }
        }
    }
}

/* One tile of out = weights * in, where `weights` is [positions][stride]. */
INLINE void combine(const float *weights, int stride, strip *in, int inputs, int positions,
                    float *out, int columns)
{
    EACH (position, positions) {
        floats sums[WZ_TILE / LANES] = {{0}};
        EACH (i, inputs)
            EACH (part, WZ_TILE / LANES)
                sums[part] += weights[position * stride + i] * FLOATS(in[i] + part * LANES);
        EACH (part, WZ_TILE / LANES)
            FLOATS(out + position * columns + part * LANES) = sums[part];
    }
}

/* Average over nearby frequencies the sizes of `from`, less `less` if there is one. */
INLINE void nearby(const float *weights, int stride, const float *from, const float *less, int count,
                   int positions, float *out, int columns)
{
    strip sizes[64];
    EACH (i, count)
        EACH (l, WZ_TILE)
            sizes[i][l] = fabsf(from[i * columns + l] - (less ? less[i * columns + l] : 0));
    combine(weights, stride, sizes, count, positions, out, columns);
}

/* Continue the fitted guess's error, and the picture, from the block and its edge neighbours. */
static void describe_trends(const wz_slice *s, const wz_stage *stage, int column, float *error_out,
                            float *picture_out)
{
    const int columns = s->columns, inputs = 5 * stage->continued;
    const float *fitted = guess(s, 1);
    strip errors[5 * MOST_CONTINUED], pictures[5 * MOST_CONTINUED];
    EACH (l, WZ_TILE) {
        EACH (i, 5) {
            const int near = s->around[13 * (column + l) + i];
            const int near_or_self = near < s->blocks ? near : column + l;
            EACH (position, stage->continued) {
                const int row = position * columns;
                errors[5 * position + i][l] = s->known[row + near] - fitted[row + near];
                pictures[5 * position + i][l] = s->known[row + near_or_self];
            }
            pictures[i][l] = s->known[near_or_self] - s->known[column + l];
        }
    }
    combine(stage->error_trend, inputs, errors, inputs, stage->positions, error_out, columns);
    combine(stage->picture_trend, inputs, pictures, inputs, stage->positions, picture_out, columns);
    if (!stage->known)
        memcpy(error_out, s->drift + column, sizeof(strip));
}

static void describe_sizes(const wz_slice *s, int column, float *inputs)
{
    const int columns = s->columns;
    strip sizes[SIZES + 1];
    EACH (size, SIDE_SURPRISE_SIZE)
        memcpy(sizes[size], s->sizes + size * columns + column, sizeof(strip));
    mean_of_sides(s, column, s->sizes, sizes[SIZES - 1]);
    mean_of_sides(s, column, s->sizes + SIDE_SURPRISE_SIZE * columns, sizes[SIZES]);
    EACH (l, WZ_TILE) {
        const int32_t *luma = s->covered + 4 * (column + l);
        const float *surprise = s->sizes + SURPRISE_SIZE * columns;
        if (luma[0] >= 0)
            sizes[SIZES][l] =
                (surprise[luma[0]] + surprise[luma[1]] + surprise[luma[2]] + surprise[luma[3]]) / 4;
    }
    EACH (size, SIZES + 1)
        EACH (l, WZ_TILE)
            inputs[size * columns + column + l] = fast_log(0.03f + sizes[size][l] / s->steps[column + l]);
}

/* How far the other candidates lie from the block's vector, and how far two of them lie from whole
 * samples: fine detail is aliased, so it carries over well only at whole shifts. */
static void describe_motion(const wz_slice *s, int column, float *inputs)
{
    const int columns = s->columns;
    strip v[2 * WZ_CANDIDATES], apart[4] = {{0}};
    EACH (l, WZ_TILE)
        EACH (i, 2 * WZ_CANDIDATES)
            v[i][l] = s->vectors[2 * WZ_CANDIDATES * (column + l) + i];
    for (int c = 1; c < 8; c++) {
        EACH (l, WZ_TILE) {
            float y = v[2 * c][l] - v[0][l], x = v[2 * c + 1][l] - v[1][l];
            apart[c < 5 ? 0 : c - 4][l] += sqrtf(y * y + x * x) * (c < 5 ? 0.25f : 1);
        }
    }
    EACH (i, 4) {
        const float *part = v[2 * (i < 2 ? 5 : 8) + i % 2];
        EACH (l, WZ_TILE) {
            float off_grid = fabsf(part[l]) - (float)(int32_t)(fabsf(part[l]) + 0.5f);
            inputs[i * columns + column + l] = fast_log(apart[i][l] + 0.2f);
            inputs[(4 + i) * columns + column + l] = 4 * fabsf(off_grid) - 1;
        }
    }
}

void wz_describe_stage(const wz_slice *s, const wz_stage *stage, float *values, float *inputs,
                       int begin, int end)
{
    const int columns = s->columns, known = stage->known, positions = stage->positions;
    const size_t row = (size_t)positions * columns;
    const float *spread = s->moved + 64 * MOVED_SPREAD * columns;
    const float *copied[SIDE_HISTORY + 1] = {
        [SPREAD_VALUE] = spread,
        [GRADIENT_VALUE] = s->moved + 64 * MOVED_GRADIENT * columns,
        [HISTORY] = s->history,
        [SIDE_HISTORY] = s->side_history,
    };
    EACH (g, GUESSES)
        copied[g] = guess(s, g);
    EACH (value, SIDE_HISTORY + 1)
        EACH (position, copied[value] ? positions : 0)
            memcpy(values + value * row + position * columns + begin * WZ_TILE,
                   copied[value] + (known + position) * columns + begin * WZ_TILE,
                   (size_t)(end - begin) * sizeof(strip));

    for (int column = begin * WZ_TILE; column < end * WZ_TILE; column += WZ_TILE) {
        const float *all = stage->nearby_all, *some = stage->nearby_known, *blend = s->moved + column;
        float *out = values + column;
        nearby(all, 64, blend, NULL, 64, positions, out + NEARBY_BLEND * row, columns);
        nearby(all, 64, spread + column, NULL, 64, positions, out + NEARBY_SPREAD * row, columns);
        nearby(some, known, s->known + column, blend, known, positions, out + NEARBY_ERROR * row, columns);
        nearby(some, known, s->surprise + column, NULL, known, positions, out + NEARBY_SURPRISE * row, columns);
        nearby(some, known, s->side_surprise + column, NULL, known, positions,
               out + NEARBY_SIDE_SURPRISE * row, columns);
        /* The DC says how bright a block is, not how busy. */
        nearby(some + 1, known, s->known + columns + column, NULL, known - 1, positions,
               out + NEARBY_KNOWN * row, columns);
        describe_trends(s, stage, column, out + ERROR_TREND * row, out + PICTURE_TREND * row);
        describe_sizes(s, column, inputs);
        describe_motion(s, column, inputs + (SIZES + 1) * columns);
    }
}
