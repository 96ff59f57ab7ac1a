/* From decoded label bits to indices, and the check that picks one candidate from the list. */
#include "simd.h"

INLINE uint32_t hash_index(int rank, int position, int index)
{
    uint32_t x = ((uint32_t)rank << 19 | (uint32_t)position << 13 | (index & 0x1FFF)) * 0x9E3779B1u;
    x = (x ^ x >> 15) * 0x85EBCA6Bu;
    return index ? x ^ x >> 13 : 0;
}

INLINE int read_index(const int16_t *ratios, const uint32_t *flips, int planes, int candidate)
{
    int index = 0, bit = 0;
    for (int plane = planes; plane--;) {
        bit ^= (ratios[plane] < 0) ^ (flips[plane] >> candidate & 1);
        index = plane == planes - 1 ? -bit : 2 * index + bit;
    }
    return index;
}

/* A bit for each of up to 32 label bits: whether any candidate may have it set. */
INLINE uint32_t maybe_set(const int16_t *ratios, const uint32_t *flips, int count)
{
    uint32_t found = 0;
    EACH (i, count)
        found |= (uint32_t)((ratios[i] < 0) | (flips[i] != 0)) << i;
    return found;
}

int wz_pick_candidate(const int16_t *ratios, const uint32_t *flips, uint32_t candidates,
                      const int32_t *planes, int first_position, int positions, int blocks,
                      int first_rank, int rank_step, uint32_t check, int check_bits,
                      int16_t *indices)
{
    if (!candidates)
        return -1;
    uint8_t position_of[64 * 16];
    int starts[64], width = 0;
    EACH (p, positions) {
        starts[p] = width;
        EACH (plane, planes[p])
            position_of[width++] = (uint8_t)p;
    }

    /* Most indices are zero, and most of the rest are the same in every candidate. */
    const int total = blocks * width, first = __builtin_ctz(candidates);
    uint32_t shared = 0, sums[32] = {0};
    uint16_t visited[32768];
    int count = 0, done = 0, block = 0;
    for (int chunk = 0; chunk < total; chunk += 32) {
        uint32_t set = total - chunk >= 32 ? maybe_set(ratios + chunk, flips + chunk, 32)
                                           : maybe_set(ratios + chunk, flips + chunk, total - chunk);
        for (; set; set &= set - 1) {
            const int bit = chunk + __builtin_ctz(set);
            if (bit < done)
                continue;
            while (bit >= (block + 1) * width)
                block++;
            const int p = position_of[bit - block * width], t = block * width + starts[p];
            const int rank = first_rank + block * rank_step, position = first_position + p;
            uint32_t differs = 0;
            EACH (plane, planes[p])
                differs |= flips[t + plane] ^ -(flips[t + plane] >> first & 1);
            uint32_t hash = hash_index(rank, position, read_index(ratios + t, flips + t, planes[p], first));
            shared += hash;
            for (differs &= candidates; differs; differs &= differs - 1) {
                const int c = __builtin_ctz(differs);
                sums[c] += hash_index(rank, position, read_index(ratios + t, flips + t, planes[p], c)) - hash;
            }
            visited[count++] = (uint16_t)t;
            done = t + planes[p];
        }
    }

    uint32_t passed = 0;
    EACH (c, 32)
        passed |= (uint32_t)((shared + sums[c]) >> (32 - check_bits) == check) << c;
    passed &= candidates;
    if (!passed || passed & (passed - 1))
        return -1;
    const int chosen = __builtin_ctz(passed);
    memset(indices, 0, (size_t)(blocks * positions) * sizeof *indices);
    EACH (i, count) {
        const int t = visited[i], p = position_of[t % width];
        indices[t / width * positions + p] = (int16_t)read_index(ratios + t, flips + t, planes[p], chosen);
    }
    return chosen;
}
