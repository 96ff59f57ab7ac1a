#include "quantiser.h"

#include "../common/bytes.h"

/* Coefficients reach 1024 in orthonormal units, so a step above 2 keeps indices under 512. */
#define LAST_WIDE_QP 10

/* The row pass measures energy while four lanes may still be off by a borrow of 1. */
#define BORROW_NORM 2

WZ_COLD void wz_quantiser_setup(wz_quantiser *quantiser, uint32_t qp) {
    uint32_t octave = qp * 43 >> 8, within = qp - 6 * octave, below_top = WZ_TOP_OCTAVE - octave;
    /* By kind: the scale, and the largest AC coefficient that quantises to zero. */
    uint32_t scales_q32[9], largest[9];
    uint32_t below_one = ((256u - WZ_AC_ROUNDING_Q8) << (11 + octave)) - 1;
    for (uint32_t kind = 0; kind < 9; kind++) {
        uint32_t stored = wz_scale[9 * within + kind], scale = stored >> 3 << (stored & 7);
        scales_q32[kind] = scale << (13 - octave);
        largest[kind] = wz_divide(below_one, scale);
    }
    for (uint32_t row = 0; row < 8; row++) {
        uint32_t kind = row & 1 ? 1 : row & 2;
        wz_dead_zones *zones = quantiser->zones + row;
        for (uint32_t column = 0; column < 3; column++)
            zones->largest[column] = (int32_t)largest[3 * kind + column];
        int32_t norm = (wz_quiet_norm[3 * within + kind] >> below_top) - BORROW_NORM;
        zones->quiet_energy = norm > 0 ? norm * norm : 0;
        /* The odd half's weights have length 17, and 15 / 256 is just under 1 / 17. */
        norm = zones->largest[1] * 15 >> 8;
        zones->quiet_odd_energy = norm * norm;
    }
    quantiser->spare_bits = 13 - octave;
    for (uint32_t position = 0; position < 64; position++)
        quantiser->scales_q32[position] = scales_q32[wz_kind_of[position]];
    quantiser->can_be_wide = qp <= LAST_WIDE_QP;
}

/* A negative value takes the rounding's complement, which equals rounding its magnitude. */
WZ_INLINE int32_t index_at(const wz_quantiser *quantiser, const wz_coefficients *coefficients,
                           uint32_t position, uint32_t rounding_q8) {
    int32_t value = coefficients->values[position];
    return wz_scale_down(value, quantiser->scales_q32[position],
                         rounding_q8 << 24 ^ (uint32_t)(value >> 31), quantiser->spare_bits);
}

/* Stores a non-zero index at `entry`, and returns where the next goes. */
WZ_INLINE uint16_t *append(uint16_t *entry, uint32_t rank, uint32_t position, int32_t index,
                           wz_tally *tally) {
    uint32_t bits = (uint32_t)index, hash = wz_index_hash(rank, position, index);
    wz_tally seen = wz_load_two(tally);
    wz_put_two(&tally, seen.first | (bits ^ bits << 1), seen.second + hash);
    WZ_INSERT(bits, position, 10, 6);
    *entry = (uint16_t)bits;
    return entry + 1;
}

/* Rewrites the last block so that its wide indices are whole. Doing this afterwards, and only at
 * the finest steps, keeps the test out of the main loop. */
WZ_NOINLINE void widen_block(const wz_quantiser *quantiser, const wz_coefficients *coefficients,
                             wz_indices *indices) {
    uint16_t *start = indices->starts + indices->blocks - 1, *entries = indices->entries;
    for (uint32_t at = start[1]; at-- > start[0];) {
        uint32_t position = entries[at] >> 10;
        uint32_t rounding_q8 = position ? WZ_AC_ROUNDING_Q8 : WZ_DC_ROUNDING_Q8;
        int32_t index = index_at(quantiser, coefficients, position, rounding_q8);
        if (index >= -511 && index <= 511) continue;
        for (uint32_t to = start[1]++; to > at; to--) entries[to] = entries[to - 1];
        entries[at] = (uint16_t)(position << 10);
        entries[at + 1] = (uint16_t)index;
        indices->any_wide = true;
    }
}

void wz_quantise(const wz_quantiser *quantiser, const wz_coefficients *coefficients,
                 wz_indices *indices) {
    uint32_t rank = indices->blocks++;
    wz_tally *tallies = indices->tallies;
    uint16_t *entry = indices->entries + indices->starts[rank];
    int32_t index = index_at(quantiser, coefficients, 0, WZ_DC_ROUNDING_Q8);
    if (index) entry = append(entry, rank, 0, index, tallies);
    uint32_t left = coefficients->significant[0], position = 0;
    for (;;) {
        for (; left; left &= 0x7FFFFFFF) {
            uint32_t zeros = wz_leading_zeros(left);
            position += zeros;
            left <<= zeros;
            index = index_at(quantiser, coefficients, position, WZ_AC_ROUNDING_Q8);
            entry = append(entry, rank, position, index, tallies + wz_band_of[position]);
        }
        if (position >= 32 || !(left = coefficients->significant[1])) break;
        position = 32;
    }
    indices->starts[indices->blocks] = (uint16_t)(entry - indices->entries);
    if (quantiser->can_be_wide) widen_block(quantiser, coefficients, indices);
}

/* Notes a non-zero index in its band's tally, and returns the square of its hash. */
WZ_INLINE uint32_t tally_index(wz_tally *tally, uint32_t load, uint32_t rank, uint32_t position,
                               int32_t index) {
    uint32_t bits = (uint32_t)index, hash = wz_index_hash(rank, position, index);
    wz_tally seen = wz_load_two(tally);
    wz_put_two(&tally, seen.first | (bits ^ bits << 1), seen.second + load);
    return hash * hash;
}

WZ_INLINE uint8_t *put_wide(uint8_t *out, uint32_t first, uint32_t high_run, int32_t index) {
    out[0] = (uint8_t)first;
    out[1] = (uint8_t)(high_run << 5 | ((uint32_t)index >> 8 & 31));
    out[2] = (uint8_t)index;
    return out + 3;
}

void wz_quantise_packed(const wz_quantiser *quantiser, const wz_coefficients *coefficients,
                        uint32_t level, wz_packer *packer) {
    uint32_t rank = packer->blocks++, squares = packer->squares;
    uint8_t *out = packer->next + 1;
    int32_t index = index_at(quantiser, coefficients, 0, WZ_DC_ROUNDING_Q8);
    packer->tallies[0].second += WZ_BLOCK_LOAD + level;
    if (index) squares += tally_index(packer->tallies, 0, rank, 0, index);
    if (index >= -127 && index <= 127)
        *out++ = (uint8_t)index;
    else
        out = put_wide(out, WZ_WIDE_DC, 0, index);

    uint32_t left = coefficients->significant[0], position = 0, next = 1;
    uint32_t load = WZ_INDEX_LOAD + level;
    for (;;) {
        for (; left; left &= 0x7FFFFFFF) {
            uint32_t zeros = wz_leading_zeros(left);
            position += zeros;
            left <<= zeros;
            index = index_at(quantiser, coefficients, position, WZ_AC_ROUNDING_Q8);
            wz_tally *tally = packer->tallies + wz_band_of[position];
            squares += tally_index(tally, load, rank, position, index);
            uint32_t run = position - next;
            next = position + 1;
            /* Written as narrow first, which keeps the usual path free of branches. */
            uint32_t token = (uint32_t)index;
            WZ_INSERT(token, run, 4, 4);
            *out++ = (uint8_t)token;
            WZ_OPAQUE(out);
            if (WZ_RARELY(run > 15 || (uint32_t)(index + 7) > 14))
                out = put_wide(out - 1, run << 4, run >> 4, index);
        }
        if (position >= 32 || !(left = coefficients->significant[1])) break;
        position = 32;
    }
    *packer->next = (uint8_t)(out - packer->next);
    packer->next = out;
    packer->squares = squares;
}
