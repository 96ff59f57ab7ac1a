#include "plain.h"

#define DELIVERED_BITS 14

/* Values stay under 2^13, so a code is at most 25 bits long. */
WZ_NOINLINE void put_adaptive(wz_writer *writer, uint32_t *state, uint32_t value) {
    uint32_t order = 28 - wz_leading_zeros(*state | 15), word = value + (1u << order);
    wz_put_inline(writer, word, 63 - 2 * wz_leading_zeros(word) - order);
    *state += wz_min(value, 4095) - (*state >> 3);
}

WZ_INLINE uint32_t zone(uint32_t position) { return (position >= 6) + (uint32_t)(position >= 15); }

void wz_start_plain(wz_plain_contexts *states) {
    states->dc = 64;
    states->count = 32;
    states->last_dc = 0;
    for (uint32_t i = 0; i < 3; i++) states->run[i] = states->level[i] = 8;
}

void wz_put_plain_block(const wz_indices *indices, uint32_t rank, uint32_t first_band,
                        uint32_t last_band, wz_plain_contexts *states, wz_writer *writer) {
    const uint16_t *entry = indices->entries + indices->starts[rank];
    const uint16_t *end = indices->entries + indices->starts[rank + 1];
    uint32_t band = first_band;
    if (!band) {
        int32_t dc = entry != end && *entry < wz_band_key(1) ? wz_take_index(&entry) : 0;
        put_adaptive(writer, &states->dc, wz_fold_sign(dc - states->last_dc));
        states->last_dc = dc;
        if (++band > last_band) return;
    }
    for (uint32_t key = wz_band_key(band); entry != end && *entry < key;) wz_take_index(&entry);
    uint32_t count = 0, end_key = wz_band_key(last_band + 1u);
    for (const uint16_t *ahead = entry; ahead != end && *ahead < end_key; count++)
        wz_take_index(&ahead);
    put_adaptive(writer, &states->count, count);
    for (uint32_t next = wz_band_start[band]; count; count--) {
        uint32_t position = *entry >> 10;
        int32_t index = wz_take_index(&entry);
        uint32_t magnitude = (uint32_t)(index < 0 ? -index : index);
        put_adaptive(writer, &states->run[zone(next)], position - next);
        put_adaptive(writer, &states->level[zone(position)], magnitude - 1);
        wz_put(writer, index < 0, 1);
        next = position + 1;
    }
}

void wz_answer_plain(const wz_indices *indices, const wz_ask *ask, wz_writer *writer) {
    uint32_t start = writer->bits;
    if (writer->limit - start < DELIVERED_BITS) return;
    wz_put(writer, 0, DELIVERED_BITS);

    wz_plain_contexts states;
    wz_start_plain(&states);
    /* A copy, so that a block that does not fit is simply not taken over. */
    wz_writer trial = {writer->data, writer->bits, writer->limit};
    uint32_t rank = ask->offset, end = wz_min(rank + ask->count, indices->blocks);
    for (; rank < end; rank++) {
        wz_put_plain_block(indices, rank, ask->codeword.first_band, ask->codeword.last_band,
                           &states, &trial);
        if (trial.bits > trial.limit) break;
        writer->bits = trial.bits;
    }

    uint32_t field = (rank - ask->offset) << (24 - DELIVERED_BITS - (start & 7));
    uint8_t *bytes = writer->data + (start >> 3);
    bytes[0] |= (uint8_t)(field >> 16);
    bytes[1] |= (uint8_t)(field >> 8);
    bytes[2] |= (uint8_t)field;
}
