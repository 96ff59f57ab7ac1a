#include "syndrome.h"

#include <stddef.h>

#include "../common/bytes.h"

/* Clears the slots for `total` label bits, and returns how many words they have. */
static uint32_t start(wz_syndrome *syndrome, wz_slots *slots, uint32_t total, wz_scattering *plan) {
    uint32_t log2_slots = wz_bit_length((total - 1) | 31), words = 1u << (log2_slots - 5);
    syndrome->log2_slots = log2_slots;
    syndrome->sent = syndrome->next = 0;
    plan->slot_mask = (1u << log2_slots) - 1;
    plan->fold = (log2_slots + 1) >> 1;
    plan->words = slots->words;
    wz_polar_clear(slots, words);
    return words;
}

void wz_build_packed(wz_syndrome *syndrome, wz_slots *slots, const uint8_t *packed, uint32_t blocks,
                     const uint8_t *planes, const wz_codeword *codeword, bool with_check) {
    wz_scattering plan;
    wz_lay_out_labels(planes, codeword, &plan);
    uint32_t own = wz_divide(blocks + codeword->pieces - 1 - codeword->piece, codeword->pieces);
    uint32_t words = start(syndrome, slots, own * plan.block_bits, &plan);
    syndrome->check = 0;
    wz_scatter_packed(packed, own, codeword, &plan, with_check ? &syndrome->check : NULL);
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

void wz_read_syndrome(wz_syndrome *syndrome, const wz_slots *slots, uint32_t offset, uint8_t *out,
                      uint32_t count) {
    uint32_t size = 1u << syndrome->log2_slots, length = wz_syndrome_length[syndrome->log2_slots];
    uint32_t first = wz_min(8 * offset, length), bits = wz_min(8 * count, length - first);
    if (first < syndrome->sent) syndrome->sent = syndrome->next = 0;
    const uint16_t *order = wz_syndrome_order + syndrome->next;
    for (uint32_t sent = syndrome->sent; sent < first;) sent += *order++ < size;
    uint32_t whole = bits >> 3;
    order = put_bytes(order, slots->words, size, out, out + whole);
    wz_clear(out + whole, count - whole);
    for (uint32_t i = 0; i < (bits & 7); i++)
        out[whole] |= (uint8_t)((take_bit(&order, slots->words, size) & 1) << (7 - i));
    syndrome->sent = first + bits;
    syndrome->next = (uint32_t)(order - wz_syndrome_order);
}

void wz_put_codeword(wz_slots *slots, const wz_indices *indices, uint32_t first_band,
                     uint32_t last_band, uint32_t check_bits, uint32_t count, wz_writer *writer) {
    wz_codeword codeword;
    codeword.pieces = 1;
    codeword.piece = 0;
    codeword.first_band = first_band;
    codeword.last_band = last_band;
    wz_scattering plan;
    wz_lay_out_labels(indices->planes, &codeword, &plan);
    uint32_t total = indices->blocks * plan.block_bits;
    if (!total || total > WZ_MAX_CODEWORD_BITS || check_bits > writer->limit - writer->bits) return;
    wz_syndrome syndrome;
    uint32_t words = start(&syndrome, slots, total, &plan), check = 0;
    wz_scatter(indices, &codeword, &plan);
    wz_polar_transform(slots, words);
    for (uint32_t band = first_band; band <= last_band; band++)
        check += indices->tallies[band].second;
    wz_put(writer, check >> (32 - check_bits), check_bits);
    count = wz_min(count, wz_syndrome_length[syndrome.log2_slots]);
    count = wz_min(count, writer->limit - writer->bits);
    const uint16_t *order = wz_syndrome_order;
    uint32_t size = 1u << syndrome.log2_slots;
    for (uint32_t step; (step = wz_min(count, 8 - (writer->bits & 7))); count -= step) {
        if (step == 8) {
            uint8_t *out = writer->data + (writer->bits >> 3);
            order = put_bytes(order, slots->words, size, out, out + (count >> 3));
            writer->bits += step = count & ~7u;
        } else {
            uint32_t bits = 0;
            for (uint32_t i = 0; i < step; i++)
                bits = 2 * bits + (take_bit(&order, slots->words, size) & 1);
            wz_put(writer, bits, step);
        }
    }
}
