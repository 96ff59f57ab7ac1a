/* From decoded label bits to indices, and the check that picks one candidate from the list.
 *
 * Most indices are zero, and most of the rest are the same in every candidate. So the indices that
 * the ratios' signs give are hashed once, and each candidate adds only what it changes.
 */
#ifndef WZ_LABELS_H
#define WZ_LABELS_H

#include "lanes.h"

enum { MOST_LABEL_BITS = 32768, MOST_PLANES = 16 };

/* The label bits in which candidates differ from the ratios' signs. */
typedef struct {
    uint32_t marked[MOST_LABEL_BITS / 32]; /* a bit for each label bit that any candidate flips */
    uint32_t by[MOST_LABEL_BITS];          /* for those alone: a bit for each candidate that does */
} flip_set;

typedef struct {
    const wz_codeword *word;
    uint32_t signs[MOST_LABEL_BITS / 32 + 1];
    uint8_t position_of[64 * MOST_PLANES]; /* by a block's label bit */
    int starts[64], width;
    uint64_t per_width; /* 2^32 / width, rounded up */
    uint32_t sum;       /* of the hashes of the signs' indices */
} labelling;

typedef struct {
    int block, position, first_bit, planes;
} index_place;

INLINE index_place place_of_bit(const labelling *l, int bit)
{
    const int block = (int)((uint64_t)bit * l->per_width >> 32), start = block * l->width;
    const int p = l->position_of[bit - start];
    return (index_place){block, p, start + l->starts[p], l->word->planes[p]};
}

INLINE uint32_t label_by_signs(const labelling *l, index_place at)
{
    const uint32_t *words = l->signs + (at.first_bit >> 5);
    const uint64_t both = (uint64_t)words[1] << 32 | words[0];
    return (uint32_t)(both >> (at.first_bit & 31)) & ((1u << at.planes) - 1);
}

INLINE int index_of_label(uint32_t gray, int planes)
{
    for (int shift = 1; shift < MOST_PLANES; shift *= 2)
        gray ^= gray >> shift;
    return (int)gray - (int)(gray >> (planes - 1) << planes);
}

INLINE uint32_t hash_index(const wz_codeword *word, index_place at, int index)
{
    const uint32_t rank = (uint32_t)(word->first_rank + at.block * word->rank_step);
    const uint32_t position = (uint32_t)(word->first_position + at.position);
    uint32_t x = (rank << 19 | position << 13 | (index & 0x1FFF)) * 0x9E3779B1u;
    x = (x ^ x >> 15) * 0x85EBCA6Bu;
    return index ? x ^ x >> 13 : 0;
}

/* The first bit from `bit` on that is set, or `total` if there is none. */
INLINE int next_set_bit(const uint32_t *words, int bit, int total)
{
    for (; bit < total; bit = (bit | 31) + 1) {
        const uint32_t rest = words[bit >> 5] >> (bit & 31);
        if (rest)
            return bit + __builtin_ctz(rest);
    }
    return total;
}

/* Write the indices that the ratios' signs give. */
static void start_labelling(labelling *l, const wz_codeword *word)
{
    const int total = word->total;
    l->word = word, l->width = 0, l->sum = 0;
    EACH (p, word->positions) {
        l->starts[p] = l->width;
        EACH (plane, word->planes[p])
            l->position_of[l->width++] = (uint8_t)p;
    }
    l->per_width = (((uint64_t)1 << 32) + (uint64_t)l->width - 1) / (uint64_t)l->width;

    memset(l->signs, 0, (size_t)(total / 32 + 1) * sizeof *l->signs);
    int t = 0;
    for (; t + VECTOR_BYTES <= total; t += VECTOR_BYTES)
        l->signs[t >> 5] |= signs(high_bytes(word->ratios + t)) << (t & 31);
    for (; t < total; t++)
        l->signs[t >> 5] |= (uint32_t)(word->ratios[t] < 0) << (t & 31);

    memset(word->indices, 0, (size_t)(word->blocks * word->positions) * sizeof *word->indices);
    for (t = 0; (t = next_set_bit(l->signs, t, total)) < total;) {
        const index_place at = place_of_bit(l, t);
        const int index = index_of_label(label_by_signs(l, at), at.planes);
        word->indices[at.block * word->positions + at.position] = (int16_t)index;
        l->sum += hash_index(word, at, index);
        t = at.first_bit + at.planes;
    }
}

/* If just one of the candidates has the codeword's check, make the indices its own and return 1. */
static int pick_candidate(const labelling *l, const flip_set *flips, uint32_t candidates)
{
    const wz_codeword *word = l->word;
    const int total = word->total;
    uint32_t sums[32] = {0}, shared = l->sum, passed = 0;
    for (int t = 0; (t = next_set_bit(flips->marked, t, total)) < total;) {
        const index_place at = place_of_bit(l, t);
        const uint32_t label = label_by_signs(l, at);
        const uint32_t before = hash_index(word, at, index_of_label(label, at.planes));
        uint32_t by_plane[MOST_PLANES], left = 0;
        EACH (plane, at.planes) {
            t = at.first_bit + plane;
            by_plane[plane] = flips->by[t] & -(flips->marked[t >> 5] >> (t & 31) & 1);
            left |= by_plane[plane];
        }
        t = at.first_bit + at.planes;
        for (left &= candidates; left;) {
            const int first = __builtin_ctz(left);
            uint32_t own = label, alike = left;
            EACH (plane, at.planes) {
                const uint32_t flipped = by_plane[plane] >> first & 1;
                own ^= flipped << plane;
                alike &= by_plane[plane] ^ (flipped - 1);
            }
            const uint32_t change = hash_index(word, at, index_of_label(own, at.planes)) - before;
            left ^= alike;
            if (alike == candidates)
                shared += change, alike = 0;
            for (; alike; alike &= alike - 1)
                sums[__builtin_ctz(alike)] += change;
        }
    }
    EACH (c, 32)
        passed |= (uint32_t)((shared + sums[c]) >> (32 - word->check_bits) == word->check) << c;
    passed &= candidates;
    if (!passed || passed & (passed - 1))
        return 0;

    /* Undoing a Gray code is linear, so each flip can be put into its index by itself. */
    EACH (i, (total + 31) / 32) {
        for (uint32_t set = flips->marked[i]; set; set &= set - 1) {
            const int t = 32 * i + __builtin_ctz(set);
            const index_place at = place_of_bit(l, t);
            const uint32_t flip = (uint32_t)((flips->by[t] & passed) != 0) << (t - at.first_bit);
            int16_t *index = word->indices + at.block * word->positions + at.position;
            *index ^= (int16_t)index_of_label(flip, at.planes);
        }
    }
    return 1;
}

#endif
