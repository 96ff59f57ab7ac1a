/* Layered sum-product decoding of an accumulated syndrome, one check a vector lane.
 *
 * Varodayan, Aaron and Girod, "Rate-Adaptive Codes for Distributed Source Coding".
 */
#include <stdlib.h>

#include "simd.h"

#include "codes_api.h"

enum { LDPCA_WIDTH = 16, LDPCA_PASSES = 100, LDPCA_PATIENCE = 5 };

/* A surer ratio could not be overturned by messages, which end where tanh rounds to 1. */
#define LDPCA_SUREST 14.0f
#define LDPCA_PROGRESS 0.02f /* the share of the doubt that a pass must remove to count */
#define LDPCA_LANES _Pragma("GCC unroll 1") EACH (lane, LDPCA_WIDTH)

/* Checks that are updated together. Their edges are [row][lane], padded with a certain zero. */
typedef struct {
    int begin[LDPCA_WIDTH], degree[LDPCA_WIDTH], rows;
    int32_t syndrome[LDPCA_WIDTH]; /* in the sign bit */
    int32_t *owners;
    float *messages;
} ldpca_layer;

/* Find the slots and the syndrome of each check, the long checks first so that lanes match. */
static void ldpca_checks(int slots, const int32_t *cuts, const uint8_t *parity, int have,
                         ldpca_layer *layers)
{
    int whole = 1 << (31 - __builtin_clz((unsigned)have)), halved = have - whole;
    EACH (i, have) {
        int check = (i + halved) % have, lane = i % LDPCA_WIDTH;
        /* The cut that ends this check: add one to a number whose bits are reversed. */
        int next = check, carry = i < whole - halved ? whole / 2 : whole;
        for (; next & carry; carry /= 2)
            next ^= carry;
        next |= carry;
        ldpca_layer *layer = layers + i / LDPCA_WIDTH;
        layer->begin[lane] = cuts[check];
        layer->degree[lane] = (next ? cuts[next] : slots) - cuts[check];
        layer->syndrome[lane] = parity[check] ^ (next ? parity[next] : 0) ? INT32_MIN : 0;
        if (layer->degree[lane] > layer->rows)
            layer->rows = layer->degree[lane];
    }
}

/* Update one layer. Returns its doubt: twice the number of checks expected to be broken. */
static float ldpca_update(const ldpca_layer *layer, float *restrict beliefs,
                          float *restrict scratch)
{
    int edges = layer->rows * LDPCA_WIDTH;
    const int32_t *restrict owners = layer->owners;
    float *restrict messages = layer->messages, product[LDPCA_WIDTH];
    int32_t sign[LDPCA_WIDTH];
    LDPCA_LANES {
        product[lane] = 1;
        sign[lane] = layer->syndrome[lane];
    }
    EACH (edge, edges)
        scratch[edge] = beliefs[owners[edge]];
    for (int row = 0; row < edges; row += LDPCA_WIDTH)
        LDPCA_LANES {
            float incoming = scratch[row + lane] - messages[row + lane];
            float odds = fast_exp(-fabsf(incoming));
            float leaning = larger((1 - odds) / (1 + odds), 1e-6f); /* tanh of half the ratio */
            sign[lane] ^= float_bits(incoming);
            product[lane] = larger(product[lane] * leaning, 1e-20f);
            scratch[row + lane] = copysignf(leaning, incoming);
        }
    float doubt = 0;
    LDPCA_LANES {
        product[lane] = copysignf(product[lane], bits_float(sign[lane] & INT32_MIN));
        doubt += 1 - product[lane];
    }
    for (int row = 0; row < edges; row += LDPCA_WIDTH)
        LDPCA_LANES {
            /* 2 atanh(product / own), with one division. */
            float own = scratch[row + lane], floor = 2e-7f * fabsf(own);
            float message = fast_log(larger(fabsf(own + product[lane]), floor) /
                                     larger(fabsf(own - product[lane]), floor));
            scratch[row + lane] = message - messages[row + lane];
            messages[row + lane] = message;
        }
    /* Adding the change is right even when two lanes hold the same bit. */
    EACH (edge, edges)
        beliefs[owners[edge]] += scratch[edge];
    return doubt;
}

static int ldpca_satisfied(const ldpca_layer *layers, int count, const float *beliefs)
{
    for (const ldpca_layer *layer = layers; layer < layers + count; layer++)
        EACH (lane, LDPCA_WIDTH) {
            int odd = layer->syndrome[lane] < 0;
            EACH (row, layer->degree[lane])
                odd ^= beliefs[layer->owners[row * LDPCA_WIDTH + lane]] < 0;
            if (odd)
                return 0;
        }
    return 1;
}

static int ldpca_propagate(const ldpca_layer *layers, int count, float *beliefs, float *scratch)
{
    float lowest = 1e9f;
    for (int pass = 0, stalled = 0; pass < LDPCA_PASSES && stalled < LDPCA_PATIENCE; pass++) {
        if (ldpca_satisfied(layers, count, beliefs))
            return 1;
        float doubt = 0;
        EACH (i, count)
            doubt += ldpca_update(layers + i, beliefs, scratch);
        if (doubt < lowest * (1 - LDPCA_PROGRESS))
            lowest = doubt, stalled = 0;
        else
            stalled++;
    }
    return ldpca_satisfied(layers, count, beliefs);
}

int wz_ldpca_decode(const int32_t *owners, int slots, const int32_t *cuts, const uint8_t *parity,
                    int have, const float *ratios, int length, uint8_t *bits)
{
    int count = (have + LDPCA_WIDTH - 1) / LDPCA_WIDTH, edges = 0, found = -1;
    ldpca_layer *layers = calloc((size_t)count, sizeof *layers);
    if (!layers)
        return -1;
    ldpca_checks(slots, cuts, parity, have, layers);
    EACH (i, count)
        edges += layers[i].rows * LDPCA_WIDTH;

    int32_t *placed = malloc(sizeof *placed * (size_t)edges);
    float *messages = malloc(sizeof *messages * (size_t)(2 * edges + length + LDPCA_WIDTH));
    if (placed && messages) {
        float *scratch = messages + edges, *beliefs = scratch + edges;
        memset(messages, 0, sizeof *messages * (size_t)edges);
        EACH (bit, length)
            beliefs[bit] = clamp(ratios[bit], -LDPCA_SUREST, LDPCA_SUREST);
        EACH (lane, LDPCA_WIDTH)
            beliefs[length + lane] = 1e30f;
        for (int i = 0, at = 0; i < count; at += layers[i++].rows * LDPCA_WIDTH) {
            ldpca_layer *layer = layers + i;
            layer->owners = placed + at;
            layer->messages = messages + at;
            EACH (lane, LDPCA_WIDTH)
                EACH (row, layer->rows)
                    layer->owners[row * LDPCA_WIDTH + lane] = row < layer->degree[lane]
                                                                  ? owners[layer->begin[lane] + row]
                                                                  : length + lane;
        }
        found = ldpca_propagate(layers, count, beliefs, scratch);
        EACH (bit, length)
            bits[bit] = beliefs[bit] < 0;
    }
    free(messages);
    free(placed);
    free(layers);
    return found;
}
