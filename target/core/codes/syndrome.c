#include "syndrome.h"

#include <stddef.h>

#include "scatter.h"

/* By long division, because some targets would call a library to divide. */
static uint32_t blocks_in_piece(uint32_t blocks, const wz_codeword *codeword) {
    uint32_t pieces = codeword->pieces, left = blocks + pieces - 1 - codeword->piece, count = 0;
    for (uint32_t bit = wz_bit_length(left); bit--;) {
        if (left >> bit >= pieces) left -= pieces << bit, count += 1u << bit;
    }
    return count;
}

static void build(wz_syndrome *syndrome, wz_slots *slots, const wz_indices *indices) {
    const wz_codeword *codeword = &syndrome->codeword;
    wz_scattering plan;
    wz_lay_out_labels(indices, codeword, &plan);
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
    wz_scatter(indices, codeword, &plan);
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

static void read_ahead(wz_syndrome *syndrome, const wz_slots *slots) {
    wz_ahead *record = wz_ahead_claim(syndrome->indices, &syndrome->codeword);
    if (!record) return;
    uint32_t left = wz_syndrome_length[syndrome->log2_slots] - syndrome->sent;
    /* Top-ups grow with what came before. Whole bytes, for which the writer needs no slack. */
    uint32_t count = wz_min(left, wz_min(96 + syndrome->sent / 2, WZ_AHEAD_BITS)) & ~7u;
    wz_writer writer = {record->data, 0, count};
    record->offset = (uint16_t)syndrome->sent;
    record->count = (uint16_t)count;
    put_syndrome(syndrome, slots->words, record->offset, count, &writer);
}

/* Returns a record that has all of an ask's bits, with the 7 that it may grow by, or NULL. */
static const wz_ahead *find_ahead(const wz_indices *indices, const wz_ask *ask) {
    const wz_ahead *record = wz_ahead_find(indices, &ask->codeword);
    bool enough = record && ask->offset >= record->offset &&
                  ask->offset + ask->count + 7 <= record->offset + record->count;
    return enough ? record : NULL;
}

void wz_answer_syndrome(wz_syndrome *syndrome, wz_slots *slots, wz_indices *indices,
                        const wz_ask *ask, bool per_block, bool last, wz_writer *writer) {
    const wz_codeword *codeword = &ask->codeword;
    bool held = syndrome->indices == indices && wz_same_codeword(&syndrome->codeword, codeword);
    const wz_ahead *record = held || per_block ? NULL : find_ahead(indices, ask);
    if (!held && !record) {
        if (syndrome->exists) read_ahead(syndrome, slots);
        syndrome->indices = indices;
        wz_copy_codeword(&syndrome->codeword, codeword);
        build(syndrome, slots, indices);
    }
    if (!(record || syndrome->exists) || ask->check_bits > writer->limit - writer->bits) return;
    if (ask->check_bits)
        wz_put(writer, wz_codeword_check(indices, codeword) >> (32 - ask->check_bits),
               ask->check_bits);

    uint32_t count = per_block ? (ask->count * syndrome->blocks + 15) >> 4 : ask->count;
    if (last) count += -(writer->bits + count) & 7;
    count = wz_min(count, writer->limit - writer->bits);
    uint32_t length = wz_syndrome_length[syndrome->log2_slots];
    if (record)
        wz_put_bits(writer, record->data, (uint32_t)(ask->offset - record->offset), count);
    else if (ask->offset < length)
        put_syndrome(syndrome, slots->words, ask->offset, wz_min(count, length - ask->offset),
                     writer);
}
