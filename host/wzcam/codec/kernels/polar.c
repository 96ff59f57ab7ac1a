/* Successive-cancellation list decoding of a polar syndrome, with a byte for each ratio.
 *
 * Tal and Vardy, "List Decoding of Polar Codes". What is decoded is the difference from the
 * hard decisions: it is sparse, and all of its ratios are positive.
 */
#include <pthread.h>
#include <stdlib.h>

#include "labels.h"
#include "lanes.h"

enum {
    FEWEST_SLOTS = 32,
    MAX_SLOTS = MOST_LABEL_BITS,
    NAT = 6,                   /* a ratio or a metric of one nat */
    CERTAIN = 127,             /* the largest ratio */
    FORK_REACH = 14 * NAT,     /* no path is started this far behind the best */
    DEAD = 255,                /* the metric of a lane with no path */
    ROUGH_FROM = 1024,         /* nodes this large hold few doubts, which seldom meet */
    MOST_PARITY_VECTORS = 256, /* so that a byte can number them */
    MAX_FORKS = 1024           /* in one node */
};

/* A node has no syndrome bit, only its first, or others. */
enum { NODE_FREE, NODE_PARITY, NODE_MIXED };

#define ALL_LANES ((uint32_t)((1ull << VECTOR_BYTES) - 1))

typedef struct {
    lanes origin, flipped;
    int vector;
} fork_record;

typedef struct {
    lanes ratios[MAX_SLOTS]; /* a node of n vectors has its own at [n, 2n) */
    lanes bits[MAX_SLOTS];   /* as masks */
    lanes metric;            /* how far each path is behind the best */
    fork_record forks[MAX_FORKS];
    uint8_t shared[2 * MAX_SLOTS + VECTOR_BYTES]; /* the first node of n slots is at [n, 2n) */
    uint8_t sizes[MAX_SLOTS];                     /* of the slots' ratios, with no dither */
    uint8_t kinds[2 * MAX_SLOTS];                 /* by node, numbered as in a heap */
    uint8_t parities[MAX_SLOTS];                  /* by polar index */
    uint32_t hard[MAX_SLOTS / 32];
    flip_set flips;
    labelling labels;
    int slot_count, total;
} decoder;

static pthread_key_t decoder_key;

__attribute__((constructor)) static void make_decoder_key(void)
{
    pthread_key_create(&decoder_key, free);
}

/* Each thread has a decoder of its own, until it ends. NULL if memory ran out. */
static decoder *own_decoder(void)
{
    void *found = pthread_getspecific(decoder_key);
    if (!found && !posix_memalign(&found, 64, sizeof(decoder)))
        pthread_setspecific(decoder_key, found);
    return found;
}

/* 4 log(1 + exp(-x)), which is what it costs to take the likelier value of a bit this sure.
 * It is three straight lines. */
INLINE lanes fine_doubt(lanes x)
{
    const lanes steep = excess(all(NAT / 2), x) >> 1, shallow = excess(all(NAT * 15 / 4), x) >> 2;
    return steep + excess(all(NAT * 7 / 4), x) + shallow;
}

/* The ratio of the XOR of two bits, with straight lines for the logarithms. */
INLINE lanes either(lanes a, lanes b)
{
    const lanes x = magnitude(a), y = magnitude(b), reach = all((NAT * 21 + 4) / 8);
    const lanes low = least(x, y);
    const lanes doubt = (excess(least(x + y, reach), most(x, y) - low) + 2) >> 2;
    return negate_where(low - doubt, negative(a ^ b));
}

INLINE lanes either_roughly(lanes a, lanes b)
{
    return negate_where(least(magnitude(a), magnitude(b)), negative(a ^ b));
}

INLINE lanes differing(lanes a, lanes b) { return a ^ b; }

/* Combine each lane of `x` with those that are a multiple of `from` away, in groups of `to`. */
#define FOLD(x, combine, from, to)                                                                 \
    for (int span_ = (from); span_ < VECTOR_BYTES; span_ *= 2)                                     \
        if (span_ < (to))                                                                          \
    x = combine(x, swapped(x, span_))

#define JOIN_(name, paths) name##_##paths
#define JOIN(name, paths) JOIN_(name, paths)
#define PATHS 4
#include "polar_list.h"
#define PATHS 16
#include "polar_list.h"
#if VECTOR_BYTES == 32
#define PATHS 32
#include "polar_list.h"
#endif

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

/* Label bit t goes to slot scramble(scramble(t, 0x4F1B), 0x2C9D). */
INLINE uint16_t scramble(uint16_t t, uint16_t factor, uint16_t mask, int shift)
{
    const uint16_t a = (uint16_t)((uint32_t)t * factor) & mask;
    return a ^ a >> shift;
}

INLINE int label_bit_in(uint32_t slot, uint32_t mask, int shift)
{
    const uint32_t a = (slot ^ slot >> shift) * 0xB9B5 & mask; /* those factors' inverses */
    return (int)((a ^ a >> shift) * 0x7313 & mask);
}

/* Put the ratios' sizes in their slots, and the transform of their signs in `hard`. */
static void place_ratios(decoder *d, const int16_t *ratios)
{
    const int size = d->slot_count, total = d->total, shift = (__builtin_ctz(size) + 1) / 2 & 15;
    const uint16_t mask = (uint16_t)(size - 1);
    uint8_t *channel = d->sizes;
    memset(channel, CERTAIN, (size_t)size);
    for (int first = 0; first < total; first += 256) {
        const int count = total - first < 256 ? total - first : 256;
        uint16_t slots[256], t = (uint16_t)first;
        uint8_t values[256]; /* a sign and a size */
        EACH (i, count) {
            const int16_t ratio = ratios[first + i], top = CERTAIN * WZ_LLR_UNIT / NAT;
            const uint16_t sure = (uint16_t)(ratio < 0 ? -ratio : ratio);
            const uint16_t scaled = (uint16_t)((sure < top ? sure : top) * NAT + WZ_LLR_UNIT / 2);
            values[i] = (uint8_t)(scaled / WZ_LLR_UNIT | (ratio < 0 ? 128 : 0));
            slots[i] = scramble(scramble(t++, 0x4F1B, mask, shift), 0x2C9D, mask, shift);
        }
#pragma GCC unroll 8
        EACH (i, count)
            channel[slots[i]] = values[i];
    }
    lanes *vectors = (lanes *)channel;
    EACH (word, size / 32) {
        d->hard[word] = 0;
        for (int bit = 0; bit < 32; bit += VECTOR_BYTES, vectors++) {
            d->hard[word] |= signs(*vectors) << bit;
            *vectors &= CERTAIN;
        }
    }
    polar_transform(d->hard, size / 32);
}

static void prepare_decoder(decoder *d, const int16_t *ratios, int total, const uint8_t *syndrome,
                            const int32_t *order, int count)
{
    int size = FEWEST_SLOTS;
    while (size < total)
        size *= 2;
    d->slot_count = size, d->total = total;
    place_ratios(d, ratios);
    memset(d->kinds + size, NODE_FREE, (size_t)size);
    EACH (k, count) {
        const int index = order[k];
        d->kinds[size + index] = NODE_PARITY;
        d->parities[index] = (syndrome[k] ^ d->hard[index >> 5] >> (index & 31)) & 1;
    }
    for (int nodes = size / 2; nodes; nodes /= 2) {
        const uint8_t *restrict children = d->kinds + 2 * nodes;
        uint8_t *restrict kinds = d->kinds + nodes;
        EACH (i, nodes) {
            const uint8_t left = children[2 * i], right = children[2 * i + 1];
            kinds[i] = right == NODE_FREE ? left : NODE_MIXED;
        }
    }
}

/* Fill in `shared`. Each ratio moves by one unit, either way, at a chance of
 * `dither` / 128. That hardly changes what is likely, but the list then keeps other paths. */
static void share_ratios(decoder *d, int dither, uint32_t seed)
{
    int vectors = d->slot_count / VECTOR_BYTES;
    lanes *shared = (lanes *)d->shared;
    lane_fours counter = ((lane_fours)LANE_NUMBERS & 255) + (seed << 16);
    EACH (i, vectors) {
        lane_fours hash = counter * 0x9E3779B1u;
        hash = (hash ^ hash >> 15) * 0x85EBCA6Bu;
        const lanes noise = (lanes)(hash ^ hash >> 13);
        const lanes moves = (lanes)((signed_lanes)(noise & 127) < (int8_t)dither);
        shared[vectors + i] = signed_sum(((lanes *)d->sizes)[i], (negative(noise) | 1) & moves);
        counter += VECTOR_BYTES;
    }
    while ((vectors /= 2) >= FEWEST_SLOTS / VECTOR_BYTES) {
        EACH (i, vectors)
            shared[vectors + i] = either(shared[2 * vectors + i], shared[3 * vectors + i]);
    }
}

/* A bit for each of the best `wanted` paths that are alive. */
static uint32_t best_paths(lanes metric, int paths, int wanted)
{
    uint32_t chosen = 0;
    EACH (path, paths) {
        const lanes own = all(metric[path]);
        const uint32_t earlier = signs(equal(metric, own)) & ((1u << path) - 1);
        const uint32_t better = ~at_least(metric, own) & (uint32_t)((1ull << paths) - 1);
        if (metric[path] != DEAD && __builtin_popcount(better | earlier) < wanted)
            chosen |= 1u << path;
    }
    return chosen;
}

/* Decode, leave the best `wanted` paths in `flips`, and return a bit for each that exists. */
static uint32_t list_candidates(decoder *d, int paths, int wanted)
{
    if (paths <= 4)
        paths = 4, decode_root_4(d);
#if VECTOR_BYTES == 32
    else if (paths > 16)
        paths = 32, decode_root_32(d);
#endif
    else
        paths = 16, decode_root_16(d);

    const int size = d->slot_count, shift = (__builtin_ctz(size) + 1) / 2;
    const int path_bits = __builtin_ctz(paths);
    uint32_t chosen = best_paths(d->metric, paths, wanted), everywhere = chosen;
    for (int span = paths; span < VECTOR_BYTES; span *= 2)
        everywhere |= everywhere << span;
    memset(d->flips.marked, 0, (size_t)size / 8);
    EACH (i, size * paths / VECTOR_BYTES) {
        for (uint32_t set = signs(d->bits[i]) & everywhere; set;) {
            const int lane = __builtin_ctz(set) & -paths;
            const uint32_t flipping = set >> lane & (uint32_t)((1ull << paths) - 1);
            const uint32_t slot = (uint32_t)(i * VECTOR_BYTES + lane) >> path_bits;
            const int t = label_bit_in(slot, (uint32_t)size - 1, shift);
            if (t < d->total)
                d->flips.by[t] = flipping, d->flips.marked[t >> 5] |= 1u << (t & 31);
            else
                chosen &= ~flipping; /* an unused slot is zero */
            set ^= flipping << lane;
        }
    }
    return chosen;
}

uint32_t wz_polar_decode(const int16_t *ratios, int total, const uint8_t *syndrome,
                         const int32_t *order, int count, int paths, uint32_t *flips)
{
    decoder *d = own_decoder();
    if (!d)
        return 0;
    prepare_decoder(d, ratios, total, syndrome, order, count);
    share_ratios(d, 0, 0);
    const uint32_t found = list_candidates(d, paths, paths);
    EACH (t, total)
        flips[t] = d->flips.marked[t >> 5] >> (t & 31) & 1 ? d->flips.by[t] & found : 0;
    return found;
}

void wz_decode_codewords(const wz_codeword *codewords, const int32_t *passes, int pass_count,
                         int32_t *decoded, int begin, int end)
{
    decoder *d = own_decoder();
    for (int i = begin; i < end; i++) {
        const wz_codeword *word = codewords + i;
        decoded[i] = d ? 0 : -1;
        if (!d)
            continue;
        prepare_decoder(d, word->ratios, word->total, word->syndrome, word->order, word->count);
        start_labelling(&d->labels, word);
        for (int pass = 0; pass < pass_count && !decoded[i]; pass++) {
            const int32_t *own = passes + 3 * pass;
            share_ratios(d, own[2], (uint32_t)pass);
            const uint32_t found = list_candidates(d, own[0], own[1]);
            decoded[i] = pick_candidate(&d->labels, &d->flips, found);
        }
    }
}
