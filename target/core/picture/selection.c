#include "selection.h"

#include "../common/bytes.h"

#define OLDEST 255
#define RECENT 8 /* ages under this have a context of their own */
#define CHROMA_CONTEXTS (WZ_MAP_CONTEXTS / 2) /* start here */
#define INVERSE_OF_37 0x914C1BADu /* modulo 2^32 */

WZ_COLD void wz_grid_setup(wz_grid *grid, uint32_t width, uint32_t height, bool colour) {
    grid->columns[0] = (width + 7) >> 3;
    grid->rows[0] = (height + 7) >> 3;
    grid->columns[1] = colour ? (width + 15) >> 4 : 0;
    grid->rows[1] = colour ? (height + 15) >> 4 : 0;
    grid->blocks = grid->columns[0] * grid->rows[0] + 2 * grid->columns[1] * grid->rows[1];
}

/* Each row of ages ends with a border cell, and each plane has a border row above and below, so
 * neighbours are read without asking where the edges are. */
static uint32_t age_offset(const wz_grid *grid, uint32_t plane, uint32_t column, uint32_t row) {
    uint32_t luma_stride = grid->columns[0] + 1;
    if (!plane) return (row + 1) * luma_stride + column;
    row += (plane - 1) * (grid->rows[1] + 1);
    return (grid->rows[0] + 2) * luma_stride + row * (grid->columns[1] + 1) + column;
}

WZ_COLD uint32_t wz_age_bytes(const wz_grid *grid) { return age_offset(grid, 3, 0, 0); }

uint8_t *wz_age_at(const wz_selection *selection, const wz_place *place) {
    return selection->ages + age_offset(&selection->grid, place->plane, place->column, place->row);
}

void wz_place_advance(wz_place *place, const wz_grid *grid, uint32_t blocks) {
    place->block += blocks;
    place->column += blocks;
    if (place->column < grid->columns[place->plane > 0]) return;
    place->column = 0;
    if (place->plane == 1) {
        place->plane = 2;
    } else if (place->plane == 2) {
        place->plane = 0;
        place->row = 2 * place->row + 2;
    } else if (grid->rows[1] && (place->row & 1 || place->row + 1 == grid->rows[0])) {
        place->plane = 1;
        place->row >>= 1;
    } else {
        place->row++;
    }
}

WZ_COLD void wz_selection_reset(wz_selection *selection) {
    uint8_t *ages = selection->ages;
    for (uint32_t left = wz_age_bytes(&selection->grid); left; left--) *ages++ = OLDEST;
    wz_map_reset_contexts(selection->chance_q15);
    selection->tick = 0;
}

/* 1 for age 0, else 0, without a branch. */
WZ_INLINE uint32_t fresh(uint32_t age) { return (age - 1) >> 31; }

/* The blocks of a strip, and the ages of their neighbours, by place in the strip. For luma,
 * `others` are those to the right and below. For chroma they stand for the luma under it: the first
 * is 0 if one of those four blocks is fresh, and the second if two are. */
typedef struct {
    uint8_t *ages;
    const uint8_t *above, *others[2];
    const wz_measurement *measured;
    uint16_t *chance_q15;
    uint32_t least_quiet_age, far_threshold;
} neighbourhood;

/* Most blocks of a fixed camera have rested for long, among neighbours that are not fresh, and so
 * share a context. This passes over such blocks if they have not changed, and stops at `end` or
 * before the map would shift. The block to the left of `index` is not fresh. */
WZ_NOINLINE uint32_t pass_quiet(const neighbourhood *around, uint32_t index, uint32_t end,
                                wz_change_map *map) {
    uint8_t *ages = around->ages;
    const uint8_t *above = around->above, *first = around->others[0], *second = around->others[1];
    const wz_measurement *measured = around->measured + index;
    uint32_t least_age = around->least_quiet_age, threshold = around->far_threshold;
    uint32_t chance = *around->chance_q15, range = map->range;
    map->low += range;
    do {
        uint32_t own = ages[index];
        if (own < least_age || measured++->distance > threshold) break;
        if (!above[index] || !first[index] || !second[index]) break;
        uint32_t part = range * chance >> 15;
        range -= part;
        if (WZ_RARELY(range <= WZ_MAP_QUARTER)) {
            range += part;
            break;
        }
        chance -= chance >> 5;
        if (own != OLDEST) ages[index] = (uint8_t)(own + 1);
        WZ_OPAQUE(index);
    } while (++index != end);
    map->low -= range;
    map->range = range;
    *around->chance_q15 = (uint16_t)chance;
    return index;
}

WZ_INLINE void look_under(const wz_selection *selection, const wz_place *place, uint32_t blocks,
                          uint8_t others[2][WZ_STRIP_BLOCKS]) {
    uint32_t stride = selection->grid.columns[0] + 1;
    const uint8_t *luma = selection->ages + (2 * place->row + 1) * stride + 2 * place->column;
    for (uint32_t i = 0; i < blocks; i++, luma += 2) {
        const uint8_t *below = luma + stride;
        uint32_t count = fresh(luma[0]) + fresh(luma[1]) + fresh(below[0]) + fresh(below[1]);
        others[0][i] = (uint8_t)fresh(count);
        others[1][i] = (uint8_t)fresh(count >> 1);
    }
}

static uint32_t select_changed(wz_selection *selection, const wz_place *place, uint32_t blocks,
                               const wz_measurement *measured, wz_change_map *map,
                               wz_choice *choice) {
    const wz_steering *steering = &selection->steering;
    uint32_t stride = selection->grid.columns[place->plane > 0] + 1;
    uint8_t *ages = wz_age_at(selection, place), *pick = choice->picks, under[2][WZ_STRIP_BLOCKS];
    neighbourhood around = {
        ages,     ages - stride,         {ages + 1, ages + stride},
        measured, selection->chance_q15, wz_max(steering->settle_age, RECENT),
        steering->far_threshold,
    };
    if (place->plane) {
        look_under(selection, place, blocks, under);
        around.others[0] = under[0];
        around.others[1] = under[1];
        around.chance_q15 += CHROMA_CONTEXTS;
    }
    /* A block is refreshed when 37 * its number + tick is a multiple of the period. */
    uint32_t period_mask = (1u << steering->refresh_log2) - 1, index = 0, left = fresh(ages[-1]);
    uint32_t due = period_mask ? (0 - INVERSE_OF_37 * selection->tick - place->block) & period_mask
                               : WZ_STRIP_BLOCKS;
    do {
        if (!left && ages[index] >= RECENT && index != due) {
            index = pass_quiet(&around, index, wz_min(due, blocks), map);
            if (index == blocks) break;
        }
        uint32_t own = ages[index], before = left + fresh(around.above[index]);
        uint32_t others = fresh(around.others[0][index]) + fresh(around.others[1][index]);
        uint32_t context = 3 * (3 * before + fresh(own) + fresh(own / RECENT)) + others;
        uint32_t threshold = before || !own ? steering->near_threshold : steering->far_threshold;
        left = measured[index].distance > threshold;
        if (left) {
            ages[index] = 0;
            *pick++ = (uint8_t)(index << 1);
        } else {
            if (own < OLDEST) ages[index] = (uint8_t)++own;
            if (own == steering->settle_age || index == due ||
                (steering->border && before + others))
                *pick++ = (uint8_t)(index << 1 | 1);
        }
        if (WZ_RARELY(index == due)) due += period_mask + 1;
        index++;
        if (wz_map_put(map, around.chance_q15 + context, left)) break;
    } while (index < blocks);
    choice->count = (uint32_t)(pick - choice->picks);
    return index;
}

uint32_t wz_select(wz_selection *selection, const wz_place *place, uint32_t blocks,
                   const wz_measurement *measured, wz_change_map *map, wz_choice *choice) {
    if (selection->key) {
        for (uint32_t i = 0; i < blocks; i++) choice->picks[i] = (uint8_t)(i << 1 | 1);
        choice->count = blocks;
    } else {
        blocks = select_changed(selection, place, blocks, measured, map, choice);
    }
    uint32_t *signatures = selection->signatures + place->block;
    for (const uint8_t *pick = choice->picks, *end = pick + choice->count; pick != end; pick++)
        signatures[*pick >> 1] = measured[*pick >> 1].signature;
    return blocks;
}
