#include "quantiser.h"

/* Coefficients reach 1024 in orthonormal units, so a step above 2 keeps indices under 512. */
#define LAST_WIDE_QP 10

/* The row pass measures energy while four lanes may still be off by a borrow of 1. */
#define BORROW_NORM 2

void wz_quantiser_setup(wz_quantiser *quantiser, uint32_t qp) {
    uint32_t octave = qp * 43 >> 8, within = qp - 6 * octave, below_top = WZ_TOP_OCTAVE - octave;
    for (uint32_t row = 0; row < 8; row++) {
        uint32_t kind = row & 1 ? 1 : row & 2;
        wz_dead_zones *zones = quantiser->zones + row;
        const uint32_t *largest = wz_dead_zone + 9 * within + 3 * kind;
        for (uint32_t column = 0; column < 3; column++)
            zones->largest[column] = (int32_t)(largest[column] >> below_top);
        int32_t norm = (wz_quiet_norm[3 * within + kind] >> below_top) - BORROW_NORM;
        zones->quiet_energy = norm > 0 ? norm * norm : 0;
        /* The odd half's weights have length 17, and 15 / 256 is just under 1 / 17. */
        norm = zones->largest[1] * 15 >> 8;
        zones->quiet_odd_energy = norm * norm;
    }
    quantiser->spare_bits = 13 - octave;
    for (uint32_t position = 0; position < 64; position++)
        quantiser->scales_q32[position] = wz_scale[9 * within + wz_kind_of[position]]
                                          << (13 - octave);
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
                           wz_tally *tally, uint32_t *squares) {
    uint32_t bits = (uint32_t)index, hash = wz_index_hash(rank, position, index);
    wz_tally seen = wz_load_two(tally);
    wz_put_two(&tally, seen.first | (bits ^ bits << 1), seen.second + hash);
    *squares += hash * hash;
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

uint32_t wz_quantise(const wz_quantiser *quantiser, const wz_coefficients *coefficients,
                     wz_indices *indices) {
    uint32_t rank = indices->blocks++, squares = 0;
    wz_tally *tallies = indices->tallies[rank & 1];
    uint16_t *entry = indices->entries + indices->starts[rank];
    int32_t index = index_at(quantiser, coefficients, 0, WZ_DC_ROUNDING_Q8);
    if (index) entry = append(entry, rank, 0, index, tallies, &squares);
    uint32_t left = coefficients->significant[0], position = 0;
    for (;;) {
        for (; left; left &= 0x7FFFFFFF) {
            uint32_t zeros = wz_leading_zeros(left);
            position += zeros;
            left <<= zeros;
            index = index_at(quantiser, coefficients, position, WZ_AC_ROUNDING_Q8);
            entry = append(entry, rank, position, index, tallies + wz_band_of[position], &squares);
        }
        if (position >= 32 || !(left = coefficients->significant[1])) break;
        position = 32;
    }
    indices->starts[indices->blocks] = (uint16_t)(entry - indices->entries);
    if (quantiser->can_be_wide) widen_block(quantiser, coefficients, indices);
    return squares;
}
