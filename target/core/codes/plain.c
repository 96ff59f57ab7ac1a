#include "plain.h"

enum { NO_SIGN, PLUS, MINUS };

/* Values stay under 2^13, and magnitudes under 2^12, so a code with its sign is at most 25 bits. */
WZ_NOINLINE void put_adaptive(wz_writer *writer, uint32_t *state, uint32_t value, uint32_t sign) {
#if WZ_COUNTS_ZEROS
    uint32_t order = 28 - wz_leading_zeros(*state | 15), word = value + (1u << order);
    uint32_t length = 63 - 2 * wz_leading_zeros(word) - order;
#else
    uint32_t order = wz_short_bit_length(*state >> 4), word = value + (1u << order);
    uint32_t length = 2 * wz_short_bit_length(word >> 1 >> order) + order + 1;
#endif
    *state += wz_min(value, 4095) - (*state >> 3);
    if (sign) word = 2 * word + sign - PLUS, length++;
    wz_put_short(writer, word, length);
}

WZ_INLINE uint32_t zone(uint32_t position) { return (position >= 6) + (uint32_t)(position >= 15); }

void wz_start_plain(wz_plain_contexts *states) {
    states->dc = 64;
    states->count = 32;
    states->last_dc = 0;
    for (uint32_t i = 0; i < 3; i++) states->run[i] = states->level[i] = 8;
}

WZ_INLINE void put_dc(int32_t dc, wz_plain_contexts *states, wz_writer *writer) {
    put_adaptive(writer, &states->dc, wz_fold_sign(dc - states->last_dc), NO_SIGN);
    states->last_dc = dc;
}

/* `next` is the first position not yet passed. */
WZ_INLINE void put_ac(uint32_t next, uint32_t position, int32_t index, wz_plain_contexts *states,
                      wz_writer *writer) {
    uint32_t magnitude = (uint32_t)(index < 0 ? -index : index);
    put_adaptive(writer, &states->run[zone(next)], position - next, NO_SIGN);
    put_adaptive(writer, &states->level[zone(position)], magnitude - 1, index < 0 ? MINUS : PLUS);
}

void wz_put_plain_block(const wz_indices *indices, uint32_t rank, uint32_t first_band,
                        uint32_t last_band, wz_plain_contexts *states, wz_writer *writer) {
    const uint16_t *entry = indices->entries + indices->starts[rank];
    const uint16_t *end = indices->entries + indices->starts[rank + 1];
    uint32_t band = first_band;
    if (!band) {
        put_dc(entry != end && *entry < wz_band_key(1) ? wz_take_index(&entry) : 0, states, writer);
        if (++band > last_band) return;
    }
    for (uint32_t key = wz_band_key(band); entry != end && *entry < key;) wz_take_index(&entry);
    uint32_t count = 0, end_key = wz_band_key(last_band + 1u);
    for (const uint16_t *ahead = entry; ahead != end && *ahead < end_key; count++)
        wz_take_index(&ahead);
    put_adaptive(writer, &states->count, count, NO_SIGN);
    for (uint32_t next = wz_band_start[band]; count; count--) {
        uint32_t position = *entry >> 10;
        put_ac(next, position, wz_take_index(&entry), states, writer);
        next = position + 1;
    }
}

void wz_put_plain_packed(const uint8_t *block, wz_plain_contexts *states, wz_writer *writer) {
    const uint8_t *token = block + 1, *end = block + *block;
    put_dc(wz_take_dc(&token), states, writer);
    uint32_t count = 0, position = 0;
    for (const uint8_t *ahead = token; ahead != end; count++) wz_take_token(&ahead, &position);
    put_adaptive(writer, &states->count, count, NO_SIGN);
    for (position = 0; count; count--) {
        uint32_t next = position + 1;
        int32_t index = wz_take_token(&token, &position);
        put_ac(next, position, index, states, writer);
    }
}
