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

int wz_pick_candidate(const int16_t *ratios, const uint32_t *flips, int candidates,
                      const int32_t *planes, int first_position, int positions, int blocks,
                      int first_rank, int rank_step, uint32_t check, int check_bits,
                      int16_t *indices)
{
    /* Candidates differ in few indices, so the rest are hashed once for all of them. */
    uint32_t shared = 0, sums[32] = {0};
    int t = 0, chosen = -1;
    EACH (block, blocks) {
        const int rank = first_rank + block * rank_step;
        EACH (p, positions) {
            uint32_t differs = 0, set = 0;
            EACH (plane, planes[p]) {
                differs |= flips[t + plane] ^ -(flips[t + plane] & 1);
                set |= (ratios[t + plane] < 0) ^ (flips[t + plane] & 1);
            }
            int index = set ? read_index(ratios + t, flips + t, planes[p], 0) : 0;
            uint32_t hash = set ? hash_index(rank, first_position + p, index) : 0;
            indices[block * positions + p] = (int16_t)index;
            shared += hash;
            for (differs &= UINT32_MAX >> (32 - (candidates ? candidates : 1)); differs;
                 differs &= differs - 1) {
                int c = __builtin_ctz(differs);
                index = read_index(ratios + t, flips + t, planes[p], c);
                sums[c] += hash_index(rank, first_position + p, index) - hash;
            }
            t += planes[p];
        }
    }
    for (int c = candidates; c--;)
        if ((shared + sums[c]) >> (32 - check_bits) == check)
            chosen = c;
    if (chosen > 0) {
        t = 0;
        EACH (block, blocks) {
            EACH (p, positions) {
                indices[block * positions + p] =
                    (int16_t)read_index(ratios + t, flips + t, planes[p], chosen);
                t += planes[p];
            }
        }
    }
    return chosen;
}
