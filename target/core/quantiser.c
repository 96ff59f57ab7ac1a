#include "quantiser.h"

/* Coefficients reach 1024 in orthonormal units, so a step above 2 keeps indices under 512. */
#define LAST_WIDE_QP 10

/* The row pass measures energy while four lanes may still be off by a borrow of 1. */
#define BORROW_NORM 2

void wz_quantiser_setup(wz_quantiser *quantiser, uint32_t qp) {
    uint32_t octave = qp * 43 >> 8, within = qp - 6 * octave, below_top = WZ_TOP_OCTAVE - octave;
    for (uint32_t row = 0; row < 3; row++) {
        wz_dead_zones *zones = quantiser->zones + row;
        const uint32_t *largest = wz_dead_zone + 9 * within + 3 * row;
        for (uint32_t column = 0; column < 3; column++)
            zones->largest[column] = (int32_t)(largest[column] >> below_top);
        int32_t norm = (wz_quiet_norm[3 * within + row] >> below_top) - BORROW_NORM;
        zones->quiet_energy = norm > 0 ? norm * norm : 0;
    }
    quantiser->scales = wz_scale + 64 * within;
    quantiser->shift = 19 + octave;
    quantiser->dc_rounding = (uint32_t)wz_rounding_q8[0] << (11 + octave);
    quantiser->ac_rounding = (uint32_t)wz_rounding_q8[1] << (11 + octave);
    quantiser->can_be_wide = qp <= LAST_WIDE_QP;
}

/* Rounds a negative product by the complement, which equals rounding its magnitude. */
WZ_INLINE int32_t quantise(int32_t value, uint32_t scale, uint32_t rounding, uint32_t shift) {
    int32_t product = value * (int32_t)scale;
    uint32_t complement = ((1u << shift) - 1) & (uint32_t)(product >> 31);
    return (product + (int32_t)(rounding ^ complement)) >> shift;
}

WZ_INLINE uint16_t *append(uint16_t *entry, uint32_t position, int32_t index, wz_indices *indices,
                           bool can_be_wide) {
    if (can_be_wide && (index < -511 || index > 511)) {
        indices->any_wide = true;
        *entry++ = (uint16_t)(position << 10);
        *entry++ = (uint16_t)index;
    } else {
        *entry++ = (uint16_t)(position << 10 | ((uint32_t)index & 1023));
    }
    return entry;
}

WZ_INLINE void quantise_block(const wz_quantiser *quantiser, const wz_coefficients *coefficients,
                              wz_indices *indices, wz_tally *tally, bool can_be_wide) {
    uint32_t rank = indices->blocks, check = tally->check, shift = quantiser->shift;
    uint32_t rounding = quantiser->ac_rounding;
    const uint32_t *scales = quantiser->scales;
    uint16_t *entry = indices->entries + indices->starts[rank];
    int32_t index = quantise(coefficients->values[0], scales[0], quantiser->dc_rounding, shift);
    if (index) {
        entry = append(entry, 0, index, indices, can_be_wide);
        tally->spans[0] |= (uint32_t)index ^ (uint32_t)index << 1;
        check += wz_index_hash(rank, 0, index);
    }
    for (uint32_t half = 0; half < 2; half++) {
        for (uint32_t left = coefficients->significant[half]; left;) {
            uint32_t zeros = wz_leading_zeros(left), position = 32 * half + zeros;
            left ^= 0x80000000u >> zeros;
            index = quantise(coefficients->values[position], scales[position], rounding, shift);
            entry = append(entry, position, index, indices, can_be_wide);
            tally->spans[position] |= (uint32_t)index ^ (uint32_t)index << 1;
            check += wz_index_hash(rank, position, index);
        }
    }
    tally->check = check;
    indices->starts[rank + 1] = (uint16_t)(entry - indices->entries);
    indices->blocks = rank + 1;
}

void wz_quantise(const wz_quantiser *quantiser, const wz_coefficients *coefficients,
                 wz_indices *indices, wz_tally *tally) {
    if (quantiser->can_be_wide)
        quantise_block(quantiser, coefficients, indices, tally, true);
    else
        quantise_block(quantiser, coefficients, indices, tally, false);
}
