#include "scatter.h"

/* A label bit's way to its slot starts with its number times this, modulo the count of slots. */
#define SPREAD 0x4F1Bu

WZ_COLD void wz_lay_out_labels(const uint8_t *planes, const wz_codeword *codeword, wz_scattering *plan) {
    uint32_t bits = 0, next = 31 * SPREAD << 16, *label = plan->labels;
    for (uint32_t band = 0; band < WZ_BANDS; band++) {
        bool inside = band >= codeword->first_band && band <= codeword->last_band;
        uint32_t width = inside ? planes[band] : 0, mask = (1u << width) - 1;
        uint32_t count = wz_band_start[band + 1] - (uint32_t)wz_band_start[band];
        bits += count * width;
        next += mask;
        do *label++ = next, next += width * SPREAD << 16;
        while (--count);
        next -= mask;
    }
    plan->block_bits = bits;
    plan->block_spread = bits * SPREAD;
}

/* `value` is an index modulo 2^planes, and not 0. `spread` is SPREAD times 31 more than the number
 * of its label's first bit. A set bit adds its word's whole transform, which costs no more than
 * adding the bit. */
WZ_INLINE void scatter_label(uint32_t value, uint32_t spread, uint32_t slot_mask, uint32_t fold,
                             uint32_t *words) {
    uint32_t label = value ^ value >> 1;
    do {
        uint32_t zeros = wz_leading_zeros(label);
        label <<= zeros;
        spread -= zeros * SPREAD;
        uint32_t slot = spread & slot_mask;
        slot = (slot ^ slot >> fold) * 0x2C9D & slot_mask;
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
    volatile uint32_t rank = 0, blocks = indices->blocks;
    const uint16_t *volatile starts = indices->starts, *volatile entries = indices->entries;
    uint32_t slot_mask = plan->slot_mask, fold = plan->fold, *words = plan->words;
    for (uint32_t spread = 0, now = rank; now < blocks; spread += plan->block_spread) {
        const uint16_t *start = starts + now, *base = entries;
        const uint16_t *next = base + start[downward], *end = base + start[!downward];
        while (next != end) {
            uint32_t entry = downward ? *--next : *next++;
            uint32_t label = plan->labels[entry >> 10], value = entry & label;
            if (value)
                scatter_label(value, spread + (label >> 16), slot_mask, fold, words);
            else if (downward ? entry < edge : entry >= edge)
                break;
        }
        rank = now = rank + 1;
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

WZ_NOINLINE void scatter_wide(const wz_indices *indices, const wz_scattering *plan) {
    const uint16_t *next = indices->entries;
    for (uint32_t rank = 0; rank < indices->blocks; rank++) {
        while (next != indices->entries + indices->starts[rank + 1]) {
            uint32_t label = plan->labels[*next >> 10];
            uint32_t value = (uint16_t)wz_take_index(&next) & label;
            if (value)
                scatter_label(value, rank * plan->block_spread + (label >> 16), plan->slot_mask,
                              plan->fold, plan->words);
        }
    }
}

void wz_scatter(const wz_indices *indices, const wz_codeword *codeword, const wz_scattering *plan) {
    if (indices->any_wide)
        scatter_wide(indices, plan);
    else if (codeword->first_band + codeword->last_band > 5)
        scatter_downward(indices, codeword, plan);
    else
        scatter_upward(indices, codeword, plan);
}

/* A codeword's indices pass through a short list, so that finding and scattering them are loops of
 * their own, each of which fits the registers. An entry is the key of wz_index_hash, but with the
 * block's rank within its piece. */
#define LIST_LENGTH 24
#define NEXT_POSITION (1u << 13)
#define NEXT_RANK (1u << 19)

WZ_NOINLINE void scatter_list(const uint32_t *next, const uint32_t *end,
                              const wz_scattering *plan) {
    uint32_t slot_mask = plan->slot_mask, fold = plan->fold, *words = plan->words;
    while (next != end) {
        uint32_t entry = *next++, label = plan->labels[entry >> 13 & 63];
        uint32_t value = (uint16_t)(entry & label);
        WZ_OPAQUE(value);
        scatter_label(value, (entry >> 19) * plan->block_spread + (label >> 16), slot_mask, fold,
                      words);
    }
}

/* Returns a block's first non-zero index from `start` on, and steps past it; 0 if it has none. */
WZ_INLINE int32_t seek(const uint8_t **next, const uint8_t *end, uint32_t start,
                       uint32_t *position) {
    int32_t index = wz_take_dc(next);
    *position = 0;
    if (!start && index) return index;
    do {
        if (*next == end) return 0;
        index = wz_take_token(next, position);
    } while (*position < start);
    return index;
}

uint32_t wz_scatter_packed(const uint8_t *packed, uint32_t blocks, const wz_codeword *codeword,
                           const wz_scattering *plan) {
    uint32_t list[LIST_LENGTH], *out = list, check = 0;
    /* Volatile keeps these on the stack, for the inner loops need every register. */
    volatile uint32_t start = wz_band_start[codeword->first_band], others = codeword->pieces - 1;
    volatile uint32_t stop_key = wz_band_start[codeword->last_band + 1] * NEXT_POSITION;
    volatile uint32_t last_key = (blocks - 1) * NEXT_RANK;
    const wz_scattering *volatile kept_plan = plan;
    uint32_t passed_key = 0; /* the blocks of other pieces so far, which a hash's rank counts */
    for (uint32_t rank_key = 0, passing = codeword->piece;; rank_key += NEXT_RANK) {
        if (passing) {
            passed_key += passing * NEXT_RANK;
            do packed += *packed;
            while (--passing);
        }
        const uint8_t *next = packed + 1;
        packed += *packed;
        uint32_t position;
        int32_t index = seek(&next, packed, start, &position);
        uint32_t key = rank_key + position * NEXT_POSITION, stop = rank_key + stop_key;
        for (bool found = index; found && key < stop;) {
            WZ_INSERT(key, index, 0, 13);
            check += wz_mix(key + passed_key);
            *out++ = key;
            if (WZ_RARELY(out == list + LIST_LENGTH)) {
                scatter_list(list, out, kept_plan);
                out = list;
            }
            if (next == packed) break;
            index = wz_take_keyed_token(&next, &key, NEXT_POSITION);
        }
        if (rank_key == last_key) break;
        passing = others;
    }
    scatter_list(list, out, kept_plan);
    return check;
}
