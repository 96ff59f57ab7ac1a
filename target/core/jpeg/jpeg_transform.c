/* From JPEG's coefficients straight to ours. Both transforms are close to one DCT: a coefficient of
 * the one is nearly that of the other, and leaks at most 7% into each of a few more. Only the leaks
 * that could outlast our quantiser are worked out. */
#include "jpeg_chroma.h"

#ifndef WZCAM_NO_JPEG

#include "../tables/tables.h"
#include "jpeg_signature.h"
#include "jpeg_tables.h"

#define LARGE 4 /* dead zones: the leaks of anything smaller are left out */

/* By kind: the gain of our transform over an orthonormal one. */
static const int32_t gains_q8[9] = {2048, 17408, 3238, 17408, 147968, 27524, 3238, 27524, 5120};

/* By frequency, the other frequencies that it leaks into, from the most. A share of 0 ends them. */
#define LEAK(share_q12, to) (8 * (share_q12) + (to))
static const int16_t leaks[8][4] = {
    {0},
    {LEAK(199, 7), LEAK(-89, 3), LEAK(-81, 5)},
    {LEAK(290, 6)},
    {LEAK(-199, 5), LEAK(89, 7), LEAK(81, 1)},
    {0},
    {LEAK(199, 3), LEAK(89, 1), LEAK(-81, 7)},
    {LEAK(-290, 2)},
    {LEAK(-199, 1), LEAK(89, 5), LEAK(-81, 3)},
};

/* A position's bit in its word of `significant`. */
WZ_INLINE uint32_t bit_of(uint32_t position) { return wz_rotate_right(0x80000000u, position); }

/* Sets a coefficient, which is then significant only if it is outside the dead zone. No block of
 * samples has an orthonormal coefficient past 1024, and the codes after us rely on that. */
WZ_NOINLINE void set(wz_coefficients *out, const wz_dead_zones *zones, uint32_t position,
                     int32_t orthonormal) {
    uint32_t kind = wz_kind_of[position], bit = bit_of(position);
    uint32_t row = kind * 11 >> 5; /* the first three rows are of the three kinds */
    uint32_t *significant = out->significant + (position >> 5);
    int32_t value = (wz_jpeg_clamp(orthonormal, 1024) * gains_q8[kind] + 128) >> 8;
    out->values[position] = value;
    *significant |= bit;
    if (!wz_jpeg_is_over(value, (uint32_t)zones[row].largest[kind - 3 * row])) *significant ^= bit;
}

/* Adds the leaks along one axis, each of more than a quarter of the dead zone. From `cell` on,
 * `stride` cells lead to the next frequency. */
WZ_INLINE void leak(wz_jpeg_block *block, const wz_dead_zones *zones, wz_coefficients *out,
                    int32_t value, uint32_t from, uint32_t cell, uint32_t stride) {
    for (uint32_t i = 0;; i++) {
        int32_t part = (value * (leaks[from][i] >> 3) + 2048) >> 12;
        if (!wz_jpeg_is_over(part, block->dead_zone >> 2)) return;
        uint32_t position = wz_jpeg_position_of[cell + (leaks[from][i] & 7u) * stride];
        set(out, zones, position, block->values[position] += part);
    }
}

WZ_INLINE void convert(wz_jpeg_block *block, const wz_dead_zones *zones, wz_coefficients *out) {
    int32_t large[63], *end_of_large = large; /* `value << 8 | position` */
    uint32_t dead_zone = block->dead_zone;
    out->values[0] = 8 * wz_jpeg_clamp(block->values[0], 1024);
    for (const uint8_t *entry = block->list + 1, *end = block->end; entry != end; entry++) {
        uint32_t position = *entry;
        int32_t value = block->values[position];
        uint32_t size = (uint32_t)(value < 0 ? -value : value);
        if (size > LARGE * dead_zone) *end_of_large++ = value * 256 + (int32_t)position;
        /* Each kind's dead zone is rounded in its own way, so one just past it needs the test. */
        if (WZ_RARELY(size <= dead_zone + 1 || size > 1024)) {
            set(out, zones, position, value);
            continue;
        }
        out->values[position] = (value * gains_q8[wz_kind_of[position]] + 128) >> 8;
        out->significant[position >> 5] |= bit_of(position);
    }
    for (const int32_t *entry = large; entry != end_of_large; entry++) {
        int32_t value = wz_jpeg_clamp(*entry >> 8, 1024);
        uint32_t cell = wz_jpeg_cell_of[*entry & 63];
        leak(block, zones, out, value, cell >> 3, cell & 7, 8);
        leak(block, zones, out, value, cell & 7, cell & 56, 1);
    }
}

void wz_jpeg_transform(wz_jpeg *jpeg, const wz_place *place, uint32_t index,
                       const wz_dead_zones zones[8], wz_coefficients *out) {
    uint32_t column = place->column + index;
    wz_jpeg_block block;
    block.dead_zone = (uint32_t)zones[0].largest[0] >> 3;
    block.sums.first = block.sums.second = WZ_GREY_SUMS;
    out->significant[0] = out->significant[1] = 0;
    if (place->plane)
        wz_jpeg_read_chroma(jpeg, place->plane, column, place->row, &block);
    else
        wz_jpeg_read_block(jpeg, jpeg->planes, column, place->row, jpeg->weights[0], &block);
    convert(&block, zones, out);
    wz_selection *selection = jpeg->selection;
    selection->signatures[wz_jpeg_block_at(&selection->grid, place->plane, place->row) + column] =
        wz_jpeg_signature_pair(block.sums.first) | wz_jpeg_signature_pair(block.sums.second) << 8;
}

#endif
