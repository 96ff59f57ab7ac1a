#include "syndrome.h"

/* Where each position's label lies among a block's bits. */
typedef struct {
    uint16_t offsets[64];
    uint8_t planes[64];
    uint32_t bits;
} label_layout;

static void lay_out_labels(const wz_indices *indices, const wz_codeword *codeword,
                           label_layout *layout) {
    uint32_t bits = 0, position = wz_band_start[codeword->first_band];
    for (uint32_t band = codeword->first_band; band <= codeword->last_band; band++) {
        uint32_t planes = indices->planes[band], end = wz_band_start[band + 1];
        if (!planes) position = end;
        for (; position < end; position++, bits += planes) {
            layout->offsets[position] = (uint16_t)bits;
            layout->planes[position] = (uint8_t)planes;
        }
    }
    layout->bits = bits;
}

/* By long division, because some targets would call a library to divide. */
static uint32_t blocks_in_piece(uint32_t blocks, const wz_codeword *codeword) {
    uint32_t pieces = codeword->pieces, left = blocks + pieces - 1 - codeword->piece, count = 0;
    for (uint32_t bit = wz_bit_length(left); bit--;) {
        if (left >> bit >= pieces) left -= pieces << bit, count += 1u << bit;
    }
    return count;
}

/* A set bit adds its whole in-word transform, so only the passes between words remain. */
WZ_INLINE uint32_t scatter(const wz_indices *indices, const wz_codeword *codeword,
                           const label_layout *layout, uint32_t log2_slots, uint32_t *slots,
                           bool any_wide) {
    uint32_t first_key = wz_band_key(codeword->first_band);
    uint32_t end_key = wz_band_key(codeword->last_band + 1u);
    uint32_t mask = (1u << log2_slots) - 1, fold = (log2_slots + 1) >> 1;
    uint32_t check = 0, base = 0;
    for (uint32_t rank = codeword->piece; rank < indices->blocks; rank += codeword->pieces) {
        const uint16_t *end = indices->entries + indices->starts[rank + 1];
        const uint16_t *entry =
            wz_seek(indices->entries + indices->starts[rank], end, first_key, any_wide);
        while (entry != end && *entry < end_key) {
            uint32_t position = *entry >> 10;
            int32_t index = wz_take_index(&entry, any_wide);
            check += wz_index_hash(rank, position, index);
            uint32_t label = (uint32_t)index & ((1u << layout->planes[position]) - 1);
            uint32_t top = base + layout->offsets[position] + 31;
            label ^= label >> 1;
            do {
                uint32_t zeros = wz_leading_zeros(label);
                label ^= 0x80000000u >> zeros;
                uint32_t spread = (top - zeros) * 0x4F1B & mask;
                uint32_t slot = (spread ^ spread >> fold) * 0x2C9D & mask;
                slot ^= slot >> fold;
                slots[slot >> 5] ^= wz_polar_word[slot & 31];
            } while (label);
        }
        base += layout->bits;
    }
    return check;
}

/* Two stages a pass, which halves the loads and stores. */
static void transform_words(uint32_t *slots, uint32_t words) {
    uint32_t *end = slots + words, span = 1;
    for (; 4 * span <= words; span *= 4) {
        for (uint32_t *group = slots; group != end; group += 4 * span) {
            for (uint32_t *word = group; word != group + span; word++) {
                uint32_t d = word[3 * span], c = word[2 * span] ^ d, b = word[span];
                word[2 * span] = c;
                word[span] = b ^ d;
                word[0] ^= b ^ c;
            }
        }
    }
    if (span < words)
        for (uint32_t *word = slots; word != slots + span; word++) word[0] ^= word[span];
}

static void build(wz_syndrome *syndrome, uint32_t *slots, const wz_indices *indices) {
    const wz_codeword *codeword = &syndrome->codeword;
    label_layout layout;
    lay_out_labels(indices, codeword, &layout);
    syndrome->blocks = blocks_in_piece(indices->blocks, codeword);
    syndrome->sent = syndrome->next = syndrome->log2_slots = 0;
    uint32_t total = syndrome->blocks * layout.bits;
    if (!total || total > WZ_MAX_CODEWORD_BITS) return;
    uint32_t log2_slots = wz_bit_length((total - 1) | 31), words = 1u << (log2_slots - 5);
    for (uint32_t i = 0; i < words; i++) slots[i] = 0;
    syndrome->log2_slots = log2_slots;
    syndrome->check = indices->any_wide
                          ? scatter(indices, codeword, &layout, log2_slots, slots, true)
                          : scatter(indices, codeword, &layout, log2_slots, slots, false);
    transform_words(slots, words);
}

/* The caller has checked that the syndrome has these bits. */
static void put_syndrome(wz_syndrome *syndrome, const uint32_t *slots, uint32_t offset,
                         uint32_t count, wz_writer *writer) {
    uint32_t size = 1u << syndrome->log2_slots;
    if (offset < syndrome->sent) syndrome->sent = syndrome->next = 0;
    const uint16_t *order = wz_syndrome_order + syndrome->next;
    for (uint32_t skip = offset - syndrome->sent; skip;) skip -= *order++ < size;
    syndrome->sent = offset + count;
    while (count) {
        uint32_t batch = wz_min(count, WZ_MAX_PUT), bits = 0;
        for (uint32_t left = batch; left; left--) {
            uint32_t slot;
            do slot = *order++;
            while (slot >= size);
            bits = bits << 1 | (slots[slot >> 5] >> (slot & 31) & 1);
        }
        wz_put_inline(writer, bits, batch);
        count -= batch;
    }
    syndrome->next = (uint32_t)(order - wz_syndrome_order);
}

void wz_answer_syndrome(wz_syndrome *syndrome, wz_slots slots, const wz_indices *indices,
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
    if (!syndrome->log2_slots || ask->check_bits > writer->limit - writer->bits) return;
    if (ask->check_bits) wz_put(writer, syndrome->check >> (32 - ask->check_bits), ask->check_bits);

    uint32_t length = wz_syndrome_length[syndrome->log2_slots];
    if (ask->offset >= length) return;
    uint32_t count = per_block ? (ask->count * syndrome->blocks + 15) >> 4 : ask->count;
    if (last) count += -(writer->bits + count) & 7;
    count = wz_min(count, wz_min(length - ask->offset, writer->limit - writer->bits));
    put_syndrome(syndrome, slots, ask->offset, count, writer);
}
