#include "quantiser.h"

#include "../common/thumb.h"

/* Coefficients reach 1024 in orthonormal units, so a step above 2 keeps indices under 512. */
#define LAST_WIDE_QP 10

/* The row pass measures energy while four lanes may still be off by a borrow of 1. */
#define BORROW_NORM 2

WZ_COLD void wz_quantiser_setup(wz_quantiser *quantiser, uint32_t qp) {
    uint32_t octave = qp * 43 >> 8, within = qp - 6 * octave, below_top = WZ_TOP_OCTAVE - octave;
    /* With a long multiply, an index is the high word of a product. Without, the product fits one.
     */
    quantiser->fraction_bits = WZ_HAS_SIMD ? 32 : 19 + octave;
    /* By kind: the scale, and the largest AC coefficient that quantises to zero. */
    uint32_t scales[9], largest[9];
    for (uint32_t kind = 0; kind < 9; kind++) {
        uint32_t stored = wz_scale[9 * within + kind];
        uint32_t scale = (stored >> 3 & 4095) << (stored & 7);
        scales[kind] = scale << (quantiser->fraction_bits - 19 - octave);
        largest[kind] = stored >> (15 + below_top);
    }
    for (uint32_t row = 0; row < 8; row++) {
        uint32_t kind = row & 1 ? 1 : row & 2;
        wz_dead_zones *zones = quantiser->zones + row;
        for (uint32_t column = 0; column < 3; column++)
            zones->largest[column] = (int32_t)largest[3 * kind + column];
        int32_t norm = (wz_quiet_norm[3 * within + kind] >> below_top) - BORROW_NORM;
        zones->quiet_energy = norm > 0 ? norm * norm : 0;
        /* The odd half's weights have length 17, and 15 / 256 is just under 1 / 17. */
        norm = (zones->largest[1] * 15 >> 8) - BORROW_NORM;
        zones->quiet_odd_energy = norm > 0 ? norm * norm : 0;
    }
    for (uint32_t position = 0; position < 64; position++)
        quantiser->scales[position] = scales[wz_kind_of[position]];
    quantiser->can_be_wide = qp <= LAST_WIDE_QP;
}

/* What is added to a product, so that its whole part is the index. A negative one takes the
 * complement, which equals rounding its magnitude. */
typedef struct {
    uint32_t bias, complement, fraction_bits;
} rounding;

WZ_INLINE rounding round_by(const wz_quantiser *quantiser, uint32_t rounding_q8) {
    uint32_t bits = WZ_HAS_SIMD ? 32 : quantiser->fraction_bits;
    return (rounding){rounding_q8 << (bits - 8), ((256 - rounding_q8) << (bits - 8)) - 1, bits};
}

WZ_INLINE int32_t scale_down(int32_t value, uint32_t scale, rounding by) {
#if WZ_HAS_SIMD
    return (int32_t)(((int64_t)value * (int32_t)scale + (by.bias ^ (uint32_t)(value >> 31))) >> 32);
#else
    return (value * (int32_t)scale + (int32_t)(value < 0 ? by.complement : by.bias)) >>
           by.fraction_bits;
#endif
}

WZ_INLINE int32_t index_at(const wz_quantiser *quantiser, const wz_coefficients *coefficients,
                           uint32_t position, uint32_t rounding_q8) {
    return scale_down(coefficients->values[position], quantiser->scales[position],
                      round_by(quantiser, rounding_q8));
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

#if WZ_THUMB == 2
#include "quantiser_thumb2.h"
#elif WZ_THUMB == 1
#include "quantiser_thumb1.h"
#else

/* As many bits long as the index's two's complement. */
WZ_INLINE uint32_t span_of(int32_t index) { return (uint32_t)index ^ (uint32_t)index << 1; }

WZ_INLINE uint32_t squared_hash(uint32_t key, int32_t index) {
    uint32_t hash = wz_mix(wz_keyed_index(key, index));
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
    uint32_t rank_key = packer->blocks++ * WZ_NEXT_RANK, squares = packer->squares;
    uint32_t *tallies = packer->tallies;
    uint8_t *out = packer->next + 1;
    int32_t index = index_at(quantiser, coefficients, 0, WZ_DC_ROUNDING_Q8);
    tallies[0] = (tallies[0] | span_of(index) << WZ_LOAD_BITS) + WZ_BLOCK_LOAD + level;
    if (index) squares += squared_hash(rank_key, index);
    if (WZ_RARELY(index < -127 || index > 127))
        out = put_wide(out, WZ_WIDE_DC, 0, index);
    else
        *out++ = (uint8_t)index;

    rounding by = round_by(quantiser, WZ_AC_ROUNDING_Q8);
    uint32_t load = WZ_INDEX_LOAD + level, next = 1;
    /* The top bit of `left` is that of `position`. */
    uint32_t left = coefficients->significant[0], position = 0;
    if (!left) left = coefficients->significant[1], position = 32;
    while (left) {
        do {
            wz_skip_zeros(&left, &position);
            index = scale_down(coefficients->values[position], quantiser->scales[position], by);
            uint32_t span = span_of(index), run = position - next;
            *out = (uint8_t)(run << 4 | ((uint32_t)index & 15));
            WZ_OPAQUE_HERE(out);
            if (WZ_RARELY((span | run) > 15)) out = put_wide(out, run << 4, run >> 4, index) - 1;
            out++;
            tallies[position] = (tallies[position] | span << WZ_LOAD_BITS) + load;
            squares += squared_hash(rank_key + position * WZ_NEXT_POSITION, index);
            next = ++position;
        } while (left <<= 1);
        if (position <= 32) left = coefficients->significant[1], position = 32;
    }
    *packer->next = (uint8_t)(out - packer->next);
    packer->next = out;
    packer->squares = squares;
}

#endif

WZ_COLD void wz_sum_tallies(const wz_packer *packer, uint8_t *planes, uint32_t *loads) {
    const uint32_t *tally = packer->tallies;
    for (uint32_t band = 0; band < WZ_BANDS; band++) {
        uint32_t spans = 0, load = 0;
        const uint32_t *end = packer->tallies + wz_band_start[band + 1];
        do spans |= *tally, load += *tally & ((1u << WZ_LOAD_BITS) - 1);
        while (++tally != end);
        planes[band] = (uint8_t)wz_bit_length(spans >> WZ_LOAD_BITS);
        loads[band] = load;
    }
}
