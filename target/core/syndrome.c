#include "syndrome.h"

#include <stddef.h>

/* How a codeword's label bits are numbered, and where they go. */
typedef struct {
    /* By position: the label's offset among a block's bits << 16 | its mask, 0 in other bands. */
    uint32_t labels[64];
    uint32_t block_bits, slot_mask, fold;
    uint32_t *words;
} scattering;

static void lay_out_labels(const wz_indices *indices, const wz_codeword *codeword,
                           scattering *plan) {
    uint32_t bits = 0, *label = plan->labels;
    for (uint32_t band = 0; band < WZ_BANDS; band++) {
        bool inside = band >= codeword->first_band && band <= codeword->last_band;
        uint32_t planes = inside ? indices->planes[band] : 0, mask = (1u << planes) - 1;
        const uint32_t *end = plan->labels + wz_band_start[band + 1];
        for (; label != end; bits += planes) *label++ = bits << 16 | mask;
    }
    plan->block_bits = bits;
}

/* By long division, because some targets would call a library to divide. */
static uint32_t blocks_in_piece(uint32_t blocks, const wz_codeword *codeword) {
    uint32_t pieces = codeword->pieces, left = blocks + pieces - 1 - codeword->piece, count = 0;
    for (uint32_t bit = wz_bit_length(left); bit--;) {
        if (left >> bit >= pieces) left -= pieces << bit, count += 1u << bit;
    }
    return count;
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
                              const scattering *plan, bool downward) {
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
                                const scattering *plan) {
    scatter_narrow(indices, codeword, plan, false);
}

WZ_NOINLINE void scatter_downward(const wz_indices *indices, const wz_codeword *codeword,
                                  const scattering *plan) {
    scatter_narrow(indices, codeword, plan, true);
}

/* The general walk. Returns the sum of the codeword's hashes, and with a plan scatters it too. */
WZ_NOINLINE uint32_t walk(const wz_indices *indices, const wz_codeword *codeword,
                          const scattering *plan) {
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

static uint32_t codeword_check(const wz_indices *indices, const wz_codeword *codeword) {
    if (codeword->pieces > 2) return walk(indices, codeword, NULL);
    uint32_t check = 0;
    for (uint32_t parity = codeword->piece; parity < 2; parity += codeword->pieces)
        for (uint32_t band = codeword->first_band; band <= codeword->last_band; band++)
            check += indices->tallies[parity][band].second;
    return check;
}

static void build(wz_syndrome *syndrome, wz_slots *slots, const wz_indices *indices) {
    const wz_codeword *codeword = &syndrome->codeword;
    scattering plan;
    lay_out_labels(indices, codeword, &plan);
    syndrome->blocks = blocks_in_piece(indices->blocks, codeword);
    uint32_t total = syndrome->blocks * plan.block_bits;
    syndrome->exists = total && total <= WZ_MAX_CODEWORD_BITS;
    if (!syndrome->exists) return;

    uint32_t log2_slots = wz_bit_length((total - 1) | 31), words = 1u << (log2_slots - 5);
    if (log2_slots != syndrome->log2_slots) syndrome->sent = syndrome->next = 0;
    syndrome->log2_slots = log2_slots;
    plan.slot_mask = (1u << log2_slots) - 1;
    plan.fold = (log2_slots + 1) >> 1;
    plan.words = slots->words;
    wz_polar_clear(slots, words);
    if (indices->any_wide)
        walk(indices, codeword, &plan);
    else if (codeword->first_band + codeword->last_band > 5)
        scatter_downward(indices, codeword, &plan);
    else
        scatter_upward(indices, codeword, &plan);
    wz_polar_transform(slots, words);
}

/* Returns the next syndrome bit, under 31 bits of junk. */
WZ_INLINE uint32_t take_bit(const uint16_t **order, const uint32_t *words, uint32_t size) {
    uint32_t slot;
    do slot = *(*order)++;
    while (slot >= size);
    return wz_rotate_right(words[slot >> 5], slot);
}

WZ_NOINLINE const uint16_t *put_bytes(const uint16_t *order, const uint32_t *words, uint32_t size,
                                      uint8_t *out, const uint8_t *end) {
    uint32_t byte = 0;
    while (out != end) {
        WZ_INSERT(byte, take_bit(&order, words, size), 7, 1);
        WZ_INSERT(byte, take_bit(&order, words, size), 6, 1);
        WZ_INSERT(byte, take_bit(&order, words, size), 5, 1);
        WZ_INSERT(byte, take_bit(&order, words, size), 4, 1);
        WZ_INSERT(byte, take_bit(&order, words, size), 3, 1);
        WZ_INSERT(byte, take_bit(&order, words, size), 2, 1);
        WZ_INSERT(byte, take_bit(&order, words, size), 1, 1);
        WZ_INSERT(byte, take_bit(&order, words, size), 0, 1);
        *out++ = (uint8_t)byte;
    }
    return order;
}

/* The caller has checked that the syndrome has these bits, and the packet room for them. */
static void put_syndrome(wz_syndrome *syndrome, const uint32_t *words, uint32_t offset,
                         uint32_t count, wz_writer *writer) {
    uint32_t size = 1u << syndrome->log2_slots, sent = syndrome->sent;
    const uint16_t *order = wz_syndrome_order + syndrome->next;
    if (2 * offset < sent) order = wz_syndrome_order, sent = 0;
    while (sent < offset) sent += *order++ < size;
    while (sent > offset) sent -= *--order < size;
    syndrome->sent = offset + count;
    while (count) {
        uint32_t step = wz_min(count, 8 - (writer->bits & 7)), bits = 0;
        if (step == 8) {
            uint8_t *out = writer->data + (writer->bits >> 3);
            order = put_bytes(order, words, size, out, out + (count >> 3));
            step = count & ~7u;
            writer->bits += step;
        } else {
            for (uint32_t i = 0; i < step; i++)
                bits = 2 * bits + (take_bit(&order, words, size) & 1);
            wz_put(writer, bits, step);
        }
        count -= step;
    }
    syndrome->next = (uint32_t)(order - wz_syndrome_order);
}

void wz_answer_syndrome(wz_syndrome *syndrome, wz_slots *slots, const wz_indices *indices,
                        const wz_ask *ask, bool per_block, bool last, wz_writer *writer) {
    const wz_codeword *wanted = &ask->codeword;
    wz_codeword *held = &syndrome->codeword;
    if (held->pieces != wanted->pieces || held->piece != wanted->piece ||
        held->first_band != wanted->first_band || held->last_band != wanted->last_band) {
        held->pieces = wanted->pieces;
        held->piece = wanted->piece;
        held->first_band = wanted->first_band;
        held->last_band = wanted->last_band;
        build(syndrome, slots, indices);
    }
    if (!syndrome->exists || ask->check_bits > writer->limit - writer->bits) return;
    if (ask->check_bits)
        wz_put(writer, codeword_check(indices, held) >> (32 - ask->check_bits), ask->check_bits);

    uint32_t length = wz_syndrome_length[syndrome->log2_slots];
    if (ask->offset >= length) return;
    uint32_t count = per_block ? (ask->count * syndrome->blocks + 15) >> 4 : ask->count;
    if (last) count += -(writer->bits + count) & 7;
    count = wz_min(count, wz_min(length - ask->offset, writer->limit - writer->bits));
    put_syndrome(syndrome, slots->words, ask->offset, count, writer);
}
