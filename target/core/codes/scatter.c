#include "scatter.h"

void wz_lay_out_labels(const uint8_t *planes, const wz_codeword *codeword, wz_scattering *plan) {
    uint32_t bits = 0, *label = plan->labels;
    for (uint32_t band = 0; band < WZ_BANDS; band++) {
        bool inside = band >= codeword->first_band && band <= codeword->last_band;
        uint32_t width = inside ? planes[band] : 0, mask = (1u << width) - 1;
        const uint32_t *end = plan->labels + wz_band_start[band + 1];
        for (; label != end; bits += width) *label++ = bits << 16 | mask;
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
    volatile uint32_t rank = 0, blocks = indices->blocks;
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
                scatter_label(value, 31 + rank * plan->block_bits + (label >> 16), plan->slot_mask,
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

/* A codeword's indices pass through a short list, so that finding, scattering and hashing them
 * are loops of their own, each of which fits the registers. An entry is the key of wz_index_hash,
 * but with the block's rank within its piece. */
#define LIST_LENGTH 24
#define NEXT_RANK (1u << 19)

typedef struct {
    uint32_t entries[LIST_LENGTH];
    const wz_codeword *codeword;
    const wz_scattering *plan;
    uint32_t *check;
} index_list;

WZ_NOINLINE void hash_list(const index_list *list, const uint32_t *end) {
    uint32_t passed = (list->codeword->pieces - 1) * NEXT_RANK;
    uint32_t first = list->codeword->piece * NEXT_RANK, check = *list->check;
    for (const uint32_t *entry = list->entries; entry != end; entry++)
        check += wz_mix(*entry + (*entry >> 19) * passed + first);
    *list->check = check;
}

WZ_NOINLINE void scatter_list(const index_list *list, const uint32_t *end) {
    if (list->check) hash_list(list, end);
    const wz_scattering *plan = list->plan;
    uint32_t slot_mask = plan->slot_mask, fold = plan->fold, *words = plan->words;
    for (const uint32_t *next = list->entries; next != end;) {
        uint32_t entry = *next++, label = plan->labels[entry >> 13 & 63];
        scatter_label(entry & label & 0x1FFF, (entry >> 19) * plan->block_bits + (label >> 16) + 31,
                      slot_mask, fold, words);
    }
}

WZ_INLINE uint32_t *add_entry(index_list *list, uint32_t *out, uint32_t entry, int32_t index) {
    WZ_INSERT(entry, index, 0, 13);
    *out++ = entry;
    if (!WZ_RARELY(out == list->entries + LIST_LENGTH)) return out;
    scatter_list(list, out);
    return list->entries;
}

void wz_scatter_packed(const uint8_t *packed, uint32_t blocks, const wz_codeword *codeword,
                       const wz_scattering *plan, uint32_t *check) {
    index_list list;
    list.codeword = codeword, list.plan = plan, list.check = check;
    uint32_t start = wz_band_start[codeword->first_band];
    uint32_t stop = wz_band_start[codeword->last_band + 1];
    uint32_t *out = list.entries, others = codeword->piece;
    for (uint32_t rank_key = 0; blocks; blocks--, rank_key += NEXT_RANK) {
        for (; others; others--) packed += *packed;
        others = codeword->pieces - 1;
        const uint8_t *next = packed + 1;
        packed += *packed;
        int32_t index = wz_take_dc(&next);
        if (!start && index) out = add_entry(&list, out, rank_key, index);
        for (uint32_t position = 0; next != packed;) {
            index = wz_take_token(&next, &position);
            if (position < start) continue;
            if (position >= stop) break;
            out = add_entry(&list, out, rank_key | position << 13, index);
        }
    }
    scatter_list(&list, out);
}
