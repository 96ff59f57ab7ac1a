/* The correlation model: a small network from a coefficient's context to its distribution. */
#include "products.h"

typedef float tile[WZ_TILE] __attribute__((aligned(64)));
typedef int32_t pair_tile[WZ_TILE] __attribute__((aligned(64))); /* two 16-bit inputs a lane */

#define INPUT_LIMIT 16.0f
#define ZERO_BIN 0.64f /* how far from 0, in steps, an AC index is still 0 */

/* The natural logarithm to within 0.03: a float's bits are a piecewise linear one. */
INLINE float rough_log(float x)
{
    return (float)(float_bits(x) - float_bits(1)) * (0.69314718f / (1 << 23)) + 0.04f;
}

/* Pack rows of inputs two by two. With an odd count, the last pair is half empty. */
INLINE void pack(tile *in, int count, pair_tile *out)
{
    EACH (l, WZ_TILE)
        in[count][l] = 0;
    EACH (pair, (count + 1) / 2)
        EACH (l, WZ_TILE)
            out[pair][l] = (fixed_input(in[2 * pair][l], INPUT_LIMIT) & 0xFFFF) +
                           fixed_input(in[2 * pair + 1][l], INPUT_LIMIT) * 0x10000;
}

INLINE void multiply_lanes(pair_tile *in, const int *lanes, const wz_layer *layer, int32_t *out)
{
    const int16_t *rows[ROWS_AT_ONCE];
    EACH (row, ROWS_AT_ONCE)
        rows[row] = (const int16_t *)(in[0] + lanes[row]);
    __asm__("" ::: "memory"); /* the pairs were written as 32-bit numbers */
    multiply_rows(rows, 2 * WZ_TILE, layer->weights, layer->inputs, layer->outputs, out,
                  WZ_MAX_WIDTH);
}

/* Add the inputs' part to the two outputs of the linear model. `weights` is [input][2]. */
INLINE void add_linear(tile *in, int count, const float *weights, tile *out)
{
    EACH (part, WZ_TILE / LANES) {
        floats first = FLOATS(out[0] + part * LANES), second = FLOATS(out[1] + part * LANES);
        EACH (i, count) {
            first += weights[2 * i] * FLOATS(in[i] + part * LANES);
            second += weights[2 * i + 1] * FLOATS(in[i] + part * LANES);
        }
        FLOATS(out[0] + part * LANES) = first, FLOATS(out[1] + part * LANES) = second;
    }
}

/* Run the network for ROWS_AT_ONCE lanes. `outputs` gets a row for each output. */
INLINE void run_lanes(const wz_network *net, pair_tile *inputs, const int *lanes,
                      float (*from_block)[WZ_MAX_WIDTH], const float *position_bias, tile *outputs)
{
    int32_t totals[ROWS_AT_ONCE][WZ_MAX_WIDTH] __attribute__((aligned(64)));
    int16_t hidden[ROWS_AT_ONCE][WZ_MAX_WIDTH] __attribute__((aligned(64)));
    const wz_layer *first = net->first, *second = net->second, *third = net->third;
    multiply_lanes(inputs, lanes, first, totals[0]);
    EACH (row, ROWS_AT_ONCE)
        for (int group = 0; group < first->outputs; group += WZ_GROUP)
            for (int o = group; o < group + WZ_GROUP; o++)
                hidden[row][o] = activation((float)totals[row][o] * first->unit +
                                            from_block[lanes[row]][o] + position_bias[o] * WZ_ONE);
    multiply_run(hidden[0], WZ_MAX_WIDTH, second->weights, second->inputs, second->outputs,
                 totals[0], WZ_MAX_WIDTH);
    EACH (row, ROWS_AT_ONCE)
        for (int group = 0; group < second->outputs; group += WZ_GROUP)
            for (int o = group; o < group + WZ_GROUP; o++)
                hidden[row][o] = activation((float)totals[row][o] * second->unit + second->bias[o]);
    multiply_run(hidden[0], WZ_MAX_WIDTH, third->weights, third->inputs, third->outputs, totals[0],
                 WZ_MAX_WIDTH);
    EACH (o, WZ_COMPONENTS * (2 + net->hypotheses))
        EACH (row, ROWS_AT_ONCE)
            outputs[o][lanes[row]] = (float)totals[row][o];
}

/* Each component's outputs are a log weight, a log scale, and a factor for each hypothesis. */
INLINE void mix(const wz_network *net, tile *outputs, const float *values, size_t row,
                const float *per_step, int is_dc, float widening, tile (*mixture)[WZ_COMPONENTS])
{
    const float *base = values + net->rows[0] * row;
    tile total = {0};
    EACH (o, WZ_COMPONENTS * (2 + net->hypotheses))
        EACH (l, WZ_TILE)
            outputs[o][l] = (outputs[o][l] * net->third->unit + net->third->bias[o]) / WZ_ONE;
    EACH (c, WZ_COMPONENTS) {
        tile *own = outputs + c * (2 + net->hypotheses), mean;
        EACH (l, WZ_TILE)
            mean[l] = base[l] * (1 + (is_dc ? 0 : own[2][l]));
        for (int h = 1; h < net->hypotheses; h++) {
            const float *hypothesis = values + net->rows[h] * row, whole = h < net->guesses;
            EACH (l, WZ_TILE)
                mean[l] += own[2 + h][l] * (hypothesis[l] - whole * base[l]);
        }
        EACH (l, WZ_TILE) {
            mixture[0][c][l] = fast_exp(clamp(own[0][l], -15, 15));
            total[l] += mixture[0][c][l];
            mixture[1][c][l] = mean[l] * per_step[l];
            mixture[2][c][l] = fast_exp(clamp(own[1][l], -5, 5) + widening);
        }
    }
    EACH (c, WZ_COMPONENTS)
        EACH (l, WZ_TILE)
            mixture[0][c][l] /= total[l];
}

/* What a tile's block inputs add to the first layer, and to the linear model. */
INLINE void start_tile(const wz_network *net, const float *block_inputs, int columns,
                       float (*from_block)[WZ_MAX_WIDTH], tile *linear)
{
    tile inputs[WZ_MAX_WIDTH + 1];
    pair_tile pairs[WZ_MAX_WIDTH / 2];
    int32_t totals[ROWS_AT_ONCE][WZ_MAX_WIDTH];
    EACH (i, net->block_inputs)
        memcpy(inputs[i], block_inputs + i * columns, sizeof(tile));
    memset(linear, 0, 2 * sizeof *linear);
    add_linear(inputs, net->block_inputs, net->linear + 2 * net->inputs, linear);
    pack(inputs, net->block_inputs, pairs);
    for (int lane = 0; lane < WZ_TILE; lane += ROWS_AT_ONCE) {
        multiply_lanes(pairs, (int[]){lane, lane + 1, lane + 2, lane + 3}, net->block, totals[0]);
        EACH (row, ROWS_AT_ONCE)
            EACH (o, net->block->outputs)
                from_block[lane + row][o] = (float)totals[row][o] * net->block->unit;
    }
}

void wz_predict_mixture(const wz_network *net, const float *values, const float *block_inputs,
                        const float *position_bias, const float *steps, int first_position,
                        int positions, int columns, float quiet_scales, float *mixture, int begin,
                        int end)
{
    static const tile ZEROS;
    const size_t row = (size_t)positions * columns;
    float from_block[WZ_TILE][WZ_MAX_WIDTH] __attribute__((aligned(64)));
    tile inputs[WZ_MAX_WIDTH + 1], outputs[WZ_MAX_WIDTH] = {{0}}, block_linear[2], linear[2];
    tile per_step, quiet, mixed[3][WZ_COMPONENTS] = {{{0}}};
    pair_tile pairs[WZ_MAX_WIDTH / 2];
    for (int column = begin * WZ_TILE; column < end * WZ_TILE; column += WZ_TILE) {
        start_tile(net, block_inputs + column, columns, from_block, block_linear);
        EACH (position, positions) {
            const size_t here = (size_t)position * columns + column;
            const float *bias = position_bias + position * (3 + net->first->outputs);
            const float widening = bias[2 + net->first->outputs];
            const int is_dc = first_position + position == 0;
            EACH (l, WZ_TILE) {
                per_step[l] = 1 / steps[here + l];
                EACH (i, 2)
                    linear[i][l] = block_linear[i][l] + bias[i];
            }
            EACH (i, net->inputs) {
                const int32_t *pair = net->pairs + 2 * i;
                const float *first = values + pair[0] * row + here;
                const float *second = pair[1] < 0 ? ZEROS : values + pair[1] * row + here;
                __builtin_prefetch(first + columns);
                __builtin_prefetch(first + columns + 16);
                EACH (l, WZ_TILE)
                    inputs[i][l] = rough_log(0.03f + fabsf(first[l] - second[l]) * per_step[l]);
            }
            add_linear(inputs, net->inputs, net->linear, linear);
            const float *base = values + net->rows[0] * row + here;
            EACH (l, WZ_TILE) {
                linear[0][l] = clamp(linear[0][l], 0, 1.25f) * base[l] * per_step[l];
                linear[1][l] = fast_exp(clamp(linear[1][l], -5, 5) + widening);
                quiet[l] = fabsf(linear[0][l]) + quiet_scales * linear[1][l] < ZERO_BIN * !is_dc;
            }

            int lanes[WZ_TILE + ROWS_AT_ONCE], busy = 0;
            EACH (l, WZ_TILE) {
                lanes[busy] = l;
                busy += quiet[l] == 0;
            }
            if (busy) {
                EACH (spare, ROWS_AT_ONCE)
                    lanes[busy + spare] = lanes[0];
                pack(inputs, net->inputs, pairs);
                for (int first = 0; first < busy; first += ROWS_AT_ONCE)
                    run_lanes(net, pairs, lanes + first, from_block, bias + 2, outputs);
                mix(net, outputs, values + here, row, per_step, is_dc, widening, mixed);
            }
            EACH (c, WZ_COMPONENTS) {
                float *restrict weight = mixture + c * row + here;
                float *restrict mean = weight + WZ_COMPONENTS * row;
                float *restrict scale = mean + WZ_COMPONENTS * row;
                EACH (l, WZ_TILE) {
                    weight[l] = quiet[l] > 0 ? 1.0f / WZ_COMPONENTS : mixed[0][c][l];
                    mean[l] = quiet[l] > 0 ? linear[0][l] : mixed[1][c][l];
                    scale[l] = quiet[l] > 0 ? linear[1][l] : mixed[2][c][l];
                }
            }
        }
    }
}
