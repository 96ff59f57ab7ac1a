/* Successive-cancellation list decoding of a polar syndrome, one list entry a vector lane.
 *
 * Tal and Vardy, "List Decoding of Polar Codes". What is decoded is the difference from the
 * hard decisions: it is sparse, and all of its ratios are positive.
 */
#include "lanes.h"

enum {
    MAX_SLOTS = 32768,
    CERTAIN = 8000,  /* ratios stop here, so that sums of two fit 16 bits */
    HOPELESS = 2047, /* a path this far behind the best is dropped; leaves 5 bits for its lane */
    SETTLED = 20 * WZ_LLR_UNIT, /* no path forks on a bit as sure as this */
    ROUGH_FROM = 512, /* nodes this large hold few doubts, which seldom meet */
    MAX_FORKS = 1024 /* in one node */
};

typedef struct {
    lanes parents, flipped;
    int slot;
} fork_record;

typedef struct {
    lanes ratios[MAX_SLOTS]; /* a node of size n has its own at [n, 2n) */
    lanes metric, identity;
    fork_record forks[MAX_FORKS];
    int16_t channel[2 * MAX_SLOTS];
    uint16_t slots[MAX_SLOTS];
    int slot_count;
    uint8_t any_frozen[2 * MAX_SLOTS]; /* by node, numbered as in a heap */
    uint8_t frozen_value[MAX_SLOTS];
    uint16_t doubtful[MAX_SLOTS];
    uint32_t hard[MAX_SLOTS / 32];
    uint32_t bits[MAX_SLOTS]; /* bit l is path l's */
} decoder;

size_t wz_polar_workspace_size(void) { return sizeof(decoder) + 64; }

/* The least of values in 0..HOPELESS, as value << 5 | lane. */
INLINE int least_with_lane(lanes values, lanes identity)
{
    lanes keys = (values - 1024) * 32 + identity;
    int16_t key = INT16_MAX;
    EACH (l, LIST)
        key = keys[l] < key ? keys[l] : key;
    return key + 32768;
}

/* log(1 + exp(-x)) for x >= 0, as a parabola. */
INLINE lanes softness(lanes x)
{
    lanes near = excess(all(WZ_LLR_UNIT * 106 / 32), x);
    return (near * near + 256) >> 9;
}

/* The ratio of the XOR of two bits, with straight lines for the logarithms. */
INLINE lanes either(lanes a, lanes b)
{
    lanes x = magnitude(a), y = magnitude(b);
    lanes low = least(x, y), reach = all(WZ_LLR_UNIT * 84 / 32);
    lanes doubt = (excess(reach, most(x, y) - low) - excess(reach, x + y) + 2) >> 2;
    return negate_where(low - doubt, (a ^ b) >> 15);
}

INLINE lanes either_roughly(lanes a, lanes b)
{
    return negate_where(least(magnitude(a), magnitude(b)), (a ^ b) >> 15);
}

INLINE void charge(decoder *d, lanes cost)
{
    lanes metric = d->metric + least(cost, all(HOPELESS));
    lanes dead = d->metric >= HOPELESS;
    metric = least(metric | (dead & HOPELESS), all(HOPELESS));
    int best = least_with_lane(metric, d->identity) >> 5;
    d->metric = metric - (all(best) & (metric < HOPELESS));
}

/* Let the best of `rivals`, the metrics that paths would have with one more bit flipped, take the
 * places of the worst paths. Returns the worst metric left. */
static int fork_paths(decoder *d, lanes rivals, fork_record *fork)
{
    const lanes identity = d->identity;
    lanes metric = d->metric, parents = identity, flipped = {0};
    for (;;) {
        int rival = least_with_lane(rivals, identity);
        int worst = least_with_lane(HOPELESS - metric, identity);
        if (rival >> 5 >= HOPELESS - (worst >> 5)) {
            d->metric = metric;
            fork->parents = parents;
            fork->flipped = flipped;
            return HOPELESS - (worst >> 5);
        }
        lanes place = identity == all(worst & 31);
        metric = (metric & ~place) | (all(rival >> 5) & place);
        parents = (parents & ~place) | (all(rival & 31) & place);
        flipped |= place;
        rivals |= (identity == all(rival & 31)) & HOPELESS;
    }
}

/* A node with no syndrome bit: its bits are independent, so paths fork on the doubtful ones. */
static lanes decode_free(decoder *d, const lanes *ratios, int size, uint32_t *bits)
{
    lanes doubt = {0}, origin = d->identity;
    int count = 0;
    EACH (j, size) {
        d->doubtful[count] = (uint16_t)j;
        count += signs(magnitude(ratios[j]) - SETTLED) != 0;
        bits[j] = signs(ratios[j]);
    }
    EACH (i, count)
        doubt = least(doubt + softness(magnitude(ratios[d->doubtful[i]])), all(CERTAIN));
    charge(d, doubt);
    int worst = HOPELESS - (least_with_lane(HOPELESS - d->metric, d->identity) >> 5), forks = 0;
    EACH (i, count) {
        const int j = d->doubtful[i];
        lanes rivals = d->metric + magnitude(follow(ratios[j], origin));
        if (signs(rivals - all(worst)) && forks < MAX_FORKS) {
            fork_record *fork = &d->forks[forks++];
            worst = fork_paths(d, least(rivals, all(HOPELESS)), fork);
            fork->slot = j;
            origin = follow(origin, fork->parents);
        }
    }
    EACH (j, forks ? size : 0)
        bits[j] = follow_bits(bits[j], origin);
    for (lanes path = d->identity; forks--;) {
        bits[d->forks[forks].slot] ^= signs(follow(d->forks[forks].flipped, path));
        path = follow(d->forks[forks].parents, path);
    }
    return origin;
}

/* Decode polar indices first..first+size-1. Returns the lane that each path had on entry. */
static lanes decode_node(decoder *d, int first, int size)
{
    const lanes *ratios = d->ratios + size;
    uint32_t *bits = d->bits + first;
    if (!d->any_frozen[(d->slot_count + first) >> __builtin_ctz((unsigned)size)])
        return decode_free(d, ratios, size, bits);
    if (size == 1) {
        const lanes value = all(-d->frozen_value[first]);
        bits[0] = signs(value);
        charge(d, most(-negate_where(ratios[0], value), all(0)) + softness(magnitude(ratios[0])));
        return d->identity;
    }
    const int half = size / 2;
    lanes *child = d->ratios + half;
    if (size < ROUGH_FROM) {
        EACH (j, half)
            child[j] = either(ratios[j], ratios[half + j]);
    } else {
        EACH (j, half)
            child[j] = either_roughly(ratios[j], ratios[half + j]);
    }
    lanes left = decode_node(d, first, half);
    EACH (j, half) {
        lanes first_half = negate_bits(follow(ratios[j], left), bits[j]);
        lanes sum = first_half + follow(ratios[half + j], left);
        child[j] = least(most(sum, all(-CERTAIN)), all(CERTAIN));
    }
    lanes right = decode_node(d, first + half, half);
    EACH (j, half)
        bits[j] = follow_bits(bits[j], right) ^ bits[half + j];
    return follow(left, right);
}

/* The nodes that start at index 0 see the same ratios on every path, so they are kept as one
 * number a slot, at [0, size) of `channel` with each child's after its parent's. */
static void decode_shared(decoder *d, int16_t *channel, int size)
{
    const int half = size / 2;
    lanes *child = d->ratios + half;
    if (half < LIST) {
        EACH (j, size)
            d->ratios[size + j] = all(channel[j]);
        decode_node(d, 0, size);
        return;
    }
    for (int j = 0; j < half; j += LIST) {
        lanes a, b;
        memcpy(&a, channel + j, sizeof a);
        memcpy(&b, channel + half + j, sizeof b);
        a = either(a, b);
        memcpy(channel + size + j, &a, sizeof a);
    }
    decode_shared(d, channel + size, half);
    EACH (j, half) {
        lanes first_half = negate_bits(all(channel[j]), d->bits[j]);
        child[j] = least(first_half + channel[half + j], all(CERTAIN));
    }
    lanes right = decode_node(d, half, half);
    EACH (j, half)
        d->bits[j] = follow_bits(d->bits[j], right) ^ d->bits[half + j];
}

static void polar_transform(uint32_t *words, int count)
{
    EACH (i, count) {
        uint32_t word = words[i];
        word ^= word >> 1 & 0x55555555;
        word ^= word >> 2 & 0x33333333;
        word ^= word >> 4 & 0x0F0F0F0F;
        word ^= word >> 8 & 0x00FF00FF;
        words[i] = word ^ word >> 16;
    }
    for (int span = 1; span < count; span *= 2)
        for (int first = 0; first < count; first += 2 * span)
            EACH (i, span)
                words[first + i] ^= words[first + span + i];
}

uint32_t wz_polar_decode(const int16_t *ratios, int total, const uint8_t *syndrome,
                         const int32_t *order, int count, void *workspace, uint32_t *flips)
{
    decoder *d = (decoder *)(((uintptr_t)workspace + 63) & ~(uintptr_t)63);
    int order_bits = 5;
    while (1 << order_bits < total)
        order_bits++;
    const int size = 1 << order_bits;

    EACH (t, total) {
        uint32_t a = (uint32_t)t * 0x4F1B & (uint32_t)(size - 1);
        uint32_t b = (a ^ a >> (order_bits + 1) / 2) * 0x2C9D & (uint32_t)(size - 1);
        d->slots[t] = (uint16_t)(b ^ b >> (order_bits + 1) / 2);
    }
    EACH (j, size)
        d->channel[j] = CERTAIN;
    EACH (t, total)
        d->channel[d->slots[t]] = ratios[t];
    for (int j = 0; j < size; j += LIST) {
        lanes some;
        memcpy(&some, d->channel + j, sizeof some);
        d->hard[j / 32] = (j % 32 ? d->hard[j / 32] : 0) | signs(some) << j % 32;
        some = magnitude(some);
        memcpy(d->channel + j, &some, sizeof some);
    }
    polar_transform(d->hard, size / 32);
    memset(d->any_frozen, 0, (size_t)(2 * size));
    d->slot_count = size;
    EACH (k, count) {
        for (int node = size + order[k]; node && !d->any_frozen[node]; node /= 2)
            d->any_frozen[node] = 1;
        d->frozen_value[order[k]] = (syndrome[k] ^ d->hard[order[k] / 32] >> order[k] % 32) & 1;
    }

    EACH (l, LIST) {
        d->identity[l] = (int16_t)l;
        d->metric[l] = l ? HOPELESS : 0;
    }
    decode_shared(d, d->channel, size);

    const uint32_t alive = signs(d->metric - HOPELESS);
    EACH (t, total)
        flips[t] = d->bits[d->slots[t]] & alive;
    return alive;
}
