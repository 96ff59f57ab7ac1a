#include "scatter.h"

#include <stddef.h>

void wz_lay_out_labels(const wz_indices *indices, const wz_codeword *codeword,
                       wz_scattering *plan) {
    uint32_t bits = 0, *label = plan->labels;
    for (uint32_t band = 0; band < WZ_BANDS; band++) {
        bool inside = band >= codeword->first_band && band <= codeword->last_band;
        uint32_t planes = inside ? indices->planes[band] : 0, mask = (1u << planes) - 1;
        const uint32_t *end = plan->labels + wz_band_start[band + 1];
        for (; label != end; bits += planes) *label++ = bits << 16 | mask;
    }
    plan->block_bits = bits;
}

/* `value` is an index modulo 2^planes, and not 0. `bit` is the number of its label's first bit,
 * plus 31. A set bit adds its word's whole transform, which costs no more than adding the bit. */
WZ_INLINE void scatter_label(uint32_t value, uint32_t bit, uint32_t slot_mask, uint32_t fold,
                             uint32_t *words) {
    uint32_t label = value ^ value >> 1;
    do {
        uint32_t zeros = wz_leading_zeros(label);
        label <<= zeros;
        bit -= zeros;
        uint32_t spread = bit * 0x4F1B & slot_mask;
        uint32_t slot = (spread ^ spread >> fold) * 0x2C9D & slot_mask;
        slot ^= slot >> fold;
        words[slot >> 5] ^= wz_polar_word[slot & 31];
    } while (label &= 0x7FFFFFFF);
}

/* For slices with no wide index, whose entries can be walked from either end of a block. Few
 * indices lie above a high band, so coming down to it passes over fewer. */
WZ_INLINE void scatter_narrow(const wz_indices *indices, const wz_codeword *codeword,
                              const wz_scattering *plan, bool downward) {
    /* Volatile keeps these on the stack, for the inner loops need every register. */
    volatile uint32_t edge =
        wz_band_key(downward ? codeword->first_band : codeword->last_band + 1u);
    volatile uint32_t rank = codeword->piece, pieces = codeword->pieces, blocks = indices->blocks;
    const uint16_t *volatile starts = indices->starts, *volatile entries = indices->entries;
    uint32_t slot_mask = plan->slot_mask, fold = plan->fold, *words = plan->words;
    for (uint32_t first_bit = 31, now = rank; now < blocks; first_bit += plan->block_bits) {
        const uint16_t *start = starts + now, *base = entries;
        const uint16_t *next = base + start[downward], *end = base + start[!downward];
        while (next != end) {
            uint32_t entry = downward ? *--next : *next++;
            uint32_t label = plan->labels[entry >> 10], value = entry & label;
            if (value)
                scatter_label(value, first_bit + (label >> 16), slot_mask, fold, words);
            else if (downward ? entry < edge : entry >= edge)
                break;
        }
        rank = now = rank + pieces;
    }
}

WZ_NOINLINE void scatter_upward(const wz_indices *indices, const wz_codeword *codeword,
                                const wz_scattering *plan) {
    scatter_narrow(indices, codeword, plan, false);
}

WZ_NOINLINE void scatter_downward(const wz_indices *indices, const wz_codeword *codeword,
                                  const wz_scattering *plan) {
    scatter_narrow(indices, codeword, plan, true);
}

/* The general walk. Returns the sum of the codeword's hashes, and with a plan scatters it too. */
WZ_NOINLINE uint32_t walk(const wz_indices *indices, const wz_codeword *codeword,
                          const wz_scattering *plan) {
    uint32_t low = wz_band_key(codeword->first_band), high = wz_band_key(codeword->last_band + 1u);
    uint32_t check = 0, block = 0;
    for (uint32_t rank = codeword->piece; rank < indices->blocks; rank += codeword->pieces) {
        const uint16_t *next = indices->entries + indices->starts[rank];
        const uint16_t *end = indices->entries + indices->starts[rank + 1];
        while (next != end && *next < high) {
            uint32_t entry = *next;
            int32_t index = wz_take_index(&next);
            if (entry < low) continue;
            check += wz_index_hash(rank, entry >> 10, index);
            if (!plan) continue;
            uint32_t label = plan->labels[entry >> 10];
            scatter_label((uint16_t)index & label, 31 + block * plan->block_bits + (label >> 16),
                          plan->slot_mask, plan->fold, plan->words);
        }
        block++;
    }
    return check;
}

uint32_t wz_codeword_check(const wz_indices *indices, const wz_codeword *codeword) {
    if (codeword->pieces > 2) return walk(indices, codeword, NULL);
    uint32_t check = 0;
    for (uint32_t parity = codeword->piece; parity < 2; parity += codeword->pieces)
        for (uint32_t band = codeword->first_band; band <= codeword->last_band; band++)
            check += indices->tallies[parity][band].second;
    return check;
}

void wz_scatter(const wz_indices *indices, const wz_codeword *codeword, const wz_scattering *plan) {
    if (indices->any_wide)
        walk(indices, codeword, plan);
    else if (codeword->first_band + codeword->last_band > 5)
        scatter_downward(indices, codeword, plan);
    else
        scatter_upward(indices, codeword, plan);
}
