#include "selection.h"

#define OLDEST 255

void wz_grid_setup(wz_grid *grid, uint32_t width, uint32_t height, bool colour) {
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

uint32_t wz_age_bytes(const wz_grid *grid) { return age_offset(grid, 3, 0, 0); }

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

void wz_selection_reset(wz_selection *selection) {
    uint8_t *ages = selection->ages;
    for (uint32_t left = wz_age_bytes(&selection->grid); left; left--) *ages++ = OLDEST;
    wz_map_reset_contexts(selection->chance_q15);
    selection->tick = 0;
}

/* 1 for age 0, else 0, without a branch. */
WZ_INLINE uint32_t fresh(uint32_t age) { return (age - 1) >> 31; }

static uint32_t select_changed(wz_selection *selection, const wz_place *place, uint32_t blocks,
                               const wz_measurement *measured, wz_change_map *map,
                               wz_choice *choice) {
    bool chroma = place->plane;
    const wz_grid *grid = &selection->grid;
    const wz_steering *steering = &selection->steering;
    uint8_t *age = wz_age_at(selection, place);
    const uint8_t *luma =
        chroma ? selection->ages + age_offset(grid, 0, 2 * place->column, 2 * place->row) : age;
    uint32_t stride = grid->columns[chroma] + 1, luma_stride = grid->columns[0] + 1;
    uint32_t refresh_mask = (1u << steering->refresh_log2) - 1;
    /* With refresh off, a phase that is never a multiple of anything. */
    uint32_t phase = refresh_mask ? 37 * place->block + selection->tick : 1u << 31;
    if (!refresh_mask) refresh_mask = ~0u;
    uint8_t *pick = choice->picks;
    uint32_t index = 0;
    bool full;
    do {
        uint32_t own = *age, before = fresh(age[-1]) + fresh(*(age - stride));
        uint32_t context = 9 * before + 3 * (fresh(own) + (own < 8)), others;
        if (chroma) {
            uint32_t covered = fresh(luma[0]) + fresh(luma[1]) + fresh(luma[luma_stride]) +
                               fresh(luma[luma_stride + 1]);
            others = wz_min(covered, 2);
            context += 27;
            luma += 2;
        } else {
            others = fresh(age[1]) + fresh(age[stride]);
        }
        context += others;
        uint32_t threshold = before || !own ? steering->near_threshold : steering->far_threshold;
        if (measured[index].distance > threshold) {
            *age = 0;
            *pick++ = (uint8_t)(index << 1);
            full = wz_map_put(map, selection->chance_q15 + context, true);
        } else {
            if (own < OLDEST) *age = (uint8_t)++own;
            if (own == steering->settle_age || !((phase + 37 * index) & refresh_mask) ||
                (steering->border && before + others))
                *pick++ = (uint8_t)(index << 1 | 1);
            full = wz_map_put(map, selection->chance_q15 + context, false);
        }
        age++;
    } while (++index < blocks && !full);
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
