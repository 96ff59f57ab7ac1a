/* The correlation model: a small network from a coefficient's context to its distribution. */
#include "simd.h"

/* Outputs computed at once; the sums must fit the registers. */
enum { TILE_PARTS = WZ_TILE / LANES, OUTPUTS_AT_ONCE = LANES == 16 ? 4 : LANES / 4 };

typedef float tile[WZ_TILE] __attribute__((aligned(64)));

/* out = start + bias + weights' * in. `start` may be null. */
INLINE void dense(tile *in, int inputs, const float *weights, tile *start, const float *bias,
                  int outputs, tile *out)
{
    for (int first = 0; first < outputs; first += OUTPUTS_AT_ONCE) {
        floats sums[OUTPUTS_AT_ONCE][TILE_PARTS];
        EACH (o, OUTPUTS_AT_ONCE)
            EACH (part, TILE_PARTS)
                sums[o][part] =
                    bias[first + o] + (start ? FLOATS(start[first + o] + part * LANES) : (floats){0});
        EACH (i, inputs)
            EACH (o, OUTPUTS_AT_ONCE)
                EACH (part, TILE_PARTS)
                    sums[o][part] += weights[i * outputs + first + o] * FLOATS(in[i] + part * LANES);
        EACH (o, OUTPUTS_AT_ONCE)
            EACH (part, TILE_PARTS)
                FLOATS(out[first + o] + part * LANES) = sums[o][part];
    }
}

INLINE void rectify(tile *values, int count)
{
    float *flat = (float *)values;
    EACH (i, count * WZ_TILE)
        flat[i] = larger(flat[i], 0);
}

void wz_predict_mixture(const wz_network *net, const float *values, const float *block_inputs,
                        const float *position_bias, const float *steps, int positions, int columns,
                        float *mixture, int begin, int end)
{
    static const float ZEROS[WZ_MAX_WIDTH];
    const size_t row = (size_t)positions * columns;
    tile from_block[WZ_MAX_WIDTH], a[WZ_MAX_WIDTH], b[WZ_MAX_WIDTH], per_step, shares[WZ_COMPONENTS];
    for (int column = begin * WZ_TILE; column < end * WZ_TILE; column += WZ_TILE) {
        EACH (i, net->block_inputs)
            memcpy(a[i], block_inputs + i * columns + column, sizeof(tile));
        dense(a, net->block_inputs, net->block_weights, NULL, ZEROS, net->hidden1, from_block);
        EACH (position, positions) {
            const size_t here = (size_t)position * columns + column;
            EACH (l, WZ_TILE)
                per_step[l] = 1 / steps[here + l];
            EACH (i, net->inputs) {
                const int32_t *pair = net->pairs + 2 * i;
                const float *first = values + pair[0] * row + here;
                const float *second = pair[1] < 0 ? ZEROS : values + pair[1] * row + here;
                __builtin_prefetch(first + columns);
                __builtin_prefetch(first + columns + 16);
                EACH (l, WZ_TILE)
                    a[i][l] = fast_log(0.03f + fabsf(first[l] - second[l]) * per_step[l]);
            }
            dense(a, net->inputs, net->weights1, from_block,
                  position_bias + position * net->hidden1, net->hidden1, b);
            rectify(b, net->hidden1);
            dense(b, net->hidden1, net->weights2, NULL, net->bias2, net->hidden2, a);
            rectify(a, net->hidden2);
            dense(a, net->hidden2, net->weights3, NULL, net->bias3, net->outputs, b);

            /* Each component's outputs: log weight, log scale, and a factor a hypothesis. */
            tile total = {0};
            EACH (c, WZ_COMPONENTS) {
                tile *outputs = b + c * (2 + net->hypotheses), mean = {0};
                float *restrict means = mixture + (WZ_COMPONENTS + c) * row + here;
                float *restrict scales = mixture + (2 * WZ_COMPONENTS + c) * row + here;
                EACH (h, net->hypotheses)
                    EACH (l, WZ_TILE)
                        mean[l] += outputs[2 + h][l] * values[h * row + here + l];
                EACH (l, WZ_TILE) {
                    shares[c][l] = fast_exp(clamp(outputs[0][l], -15, 15));
                    total[l] += shares[c][l];
                    means[l] = mean[l] * per_step[l];
                    scales[l] = fast_exp(clamp(outputs[1][l], -5, 5));
                }
            }
            EACH (c, WZ_COMPONENTS)
                EACH (l, WZ_TILE)
                    mixture[c * row + here + l] = shares[c][l] / total[l];
        }
    }
}
