/* A turbo code of two 16-state encoders, (1 + D + D^3 + D^4) / (1 + D^3 + D^4), and its decoder.
 *
 * Bahl, Cocke, Jelinek and Raviv, "Optimal Decoding of Linear Codes for Minimizing Symbol Error
 * Rate", on probabilities, so that nothing is approximated. A state has its newest bit highest.
 * Lane j is a butterfly: states 2j and 2j + 1 go straight to j and j + 8, or else across.
 */
#include <stdlib.h>

#include "simd.h"

#include "codes_api.h"

enum { TURBO_PASSES = 40, TURBO_PATIENCE = 3 };

/* These keep every product of a forward and a backward value a normal float. */
#define TURBO_SUREST 14.0f
#define TURBO_MAX_ODDS 1e7f
#define TURBO_FLOOR 1e-18f
#define TURBO_PROGRESS 0.03f /* the share of the doubt that a pass must remove to count */

typedef struct {
    row8 first, second;
} turbo_states;

/* [parity bit, or punctured][input bit]: the butterflies whose straight branches these fit. An
 * across branch has the other input and the other parity. */
static const row8 TURBO_FITS[3][2] = {
    {{1, 0, 1, 0, 0, 0, 0, 0}, {0, 0, 0, 0, 0, 1, 0, 1}},
    {{0, 0, 0, 0, 1, 0, 1, 0}, {0, 1, 0, 1, 0, 0, 0, 0}},
    {{1, 0, 1, 0, 1, 0, 1, 0}, {0, 1, 0, 1, 0, 1, 0, 1}},
};
static const uint8_t TURBO_OTHER[3] = {1, 0, WZ_PUNCTURED};

INLINE float turbo_sum(row8 a)
{
    typedef float row4 __attribute__((vector_size(16)));
    row4 half = (row4){a[0], a[1], a[2], a[3]} + (row4){a[4], a[5], a[6], a[7]};
    half += (row4){half[2], half[3], half[0], half[1]};
    return half[0] + half[1];
}

/* One step of the trellis, which is the same in both directions. `odds` is P(1) / P(0). */
INLINE turbo_states turbo_step(turbo_states from, float odds, int parity, int rescale)
{
    const row8 *fits = TURBO_FITS[parity], *others = TURBO_FITS[TURBO_OTHER[parity]];
    float zero = 1 / (1 + odds), one = odds * zero;
    row8 straight = zero * fits[0] + one * fits[1], across = zero * others[1] + one * others[0];
    turbo_states to = {from.first * straight + from.second * across,
                       from.first * across + from.second * straight};
    float scale = rescale ? 1 / (turbo_sum(to.first + to.second) + TURBO_FLOOR) : 1;
    return (turbo_states){to.first * scale + TURBO_FLOOR, to.second * scale + TURBO_FLOOR};
}

/* From low and high states to even and odd ones. */
INLINE turbo_states turbo_deal(turbo_states states)
{
    row8 a = states.first, b = states.second;
    return (turbo_states){{a[0], a[2], a[4], a[6], b[0], b[2], b[4], b[6]},
                          {a[1], a[3], a[5], a[7], b[1], b[3], b[5], b[7]}};
}

INLINE turbo_states turbo_undeal(turbo_states states)
{
    row8 a = states.first, b = states.second;
    return (turbo_states){{a[0], b[0], a[1], b[1], a[2], b[2], a[3], b[3]},
                          {a[4], b[4], a[5], b[5], a[6], b[6], a[7], b[7]}};
}

/* Replace each bit's prior odds by its extrinsic odds. `trellis` has room for 2 * length. */
static void turbo_map(const uint8_t *parity, float *odds, int length, turbo_states *trellis)
{
    turbo_states *before = trellis, *after = trellis + length;
    turbo_states forward = {{1}, {0}}, backward = {(row8){0} + 1, (row8){0} + 1};
    /* Each direction waits on its last step, so the two share a loop. */
    EACH (i, length) {
        int j = length - 1 - i;
        before[i] = forward;
        after[j] = backward;
        forward = turbo_deal(turbo_step(forward, odds[i], parity[i], i & 1));
        backward = turbo_undeal(turbo_step(backward, odds[j], parity[j], i & 1));
    }
    EACH (i, length) {
        const row8 *fits = TURBO_FITS[parity[i]], *others = TURBO_FITS[TURBO_OTHER[parity[i]]];
        row8 straight = before[i].first * after[i].first + before[i].second * after[i].second;
        row8 across = before[i].first * after[i].second + before[i].second * after[i].first;
        odds[i] = (turbo_sum(straight * fits[1] + across * others[0]) + 1e-36f) /
                  (turbo_sum(straight * fits[0] + across * others[1]) + 1e-36f);
    }
    EACH (i, length)
        odds[i] = clamp(odds[i], 1e-12f, 1e12f);
}

/* Shift a bit into an encoder; return its parity bit. */
INLINE uint8_t turbo_shift(int *state, int bit)
{
    int old = *state;
    *state = ((bit ^ old ^ old >> 1) & 1) << 3 | old >> 1;
    return (uint8_t)(bit ^ old >> 3);
}

void wz_turbo_encode(const int32_t *order, const uint8_t *bits, int length, uint8_t *parity)
{
    int first = 0, second = 0;
    EACH (i, length) {
        parity[i] = turbo_shift(&first, bits[i]);
        parity[length + i] = turbo_shift(&second, bits[order[i]]);
    }
}

static int turbo_satisfied(const int32_t *order, const uint8_t *bits, int length,
                           const uint8_t *parity)
{
    int first = 0, second = 0;
    EACH (i, length)
        if ((turbo_shift(&first, bits[i]) ^ parity[i]) == 1 ||
            (turbo_shift(&second, bits[order[i]]) ^ parity[length + i]) == 1)
            return 0;
    return 1;
}

INLINE float turbo_limit(float odds) { return clamp(odds, 1 / TURBO_MAX_ODDS, TURBO_MAX_ODDS); }

int wz_turbo_decode(const int32_t *order, const uint8_t *parity, const float *ratios, int length,
                    uint8_t *bits)
{
    turbo_states *trellis = malloc((2 * sizeof *trellis + 4 * sizeof(float)) * (size_t)length);
    if (!trellis)
        return -1;
    float *channel = (float *)(trellis + 2 * length), *first = channel + length;
    float *second = first + length, *shuffled = second + length, lowest = 1e9f;
    EACH (i, length) {
        channel[i] = fast_exp(-clamp(ratios[i], -TURBO_SUREST, TURBO_SUREST));
        second[i] = 1;
        bits[i] = ratios[i] < 0;
    }
    int found = turbo_satisfied(order, bits, length, parity);
    for (int pass = 0, stalled = 0; !found && pass < TURBO_PASSES && stalled < TURBO_PATIENCE;
         pass++) {
        EACH (i, length)
            first[i] = turbo_limit(channel[i] * second[i]);
        turbo_map(parity, first, length, trellis);
        EACH (i, length)
            shuffled[i] = turbo_limit(channel[order[i]] * first[order[i]]);
        turbo_map(parity + length, shuffled, length, trellis);
        EACH (i, length)
            second[order[i]] = shuffled[i];
        float doubt = 0;
        EACH (i, length) {
            float odds = channel[i] * first[i] * second[i];
            doubt += smaller(odds, 1) / (1 + odds);
            shuffled[i] = odds;
        }
        EACH (i, length)
            bits[i] = shuffled[i] > 1;
        found = turbo_satisfied(order, bits, length, parity);
        if (doubt < lowest * (1 - TURBO_PROGRESS))
            lowest = doubt, stalled = 0;
        else
            stalled++;
    }
    free(trellis);
    return found;
}
