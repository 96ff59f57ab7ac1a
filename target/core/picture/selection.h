/* Chooses the blocks to code, and keeps the ages and signatures that the choice rests on. */
#ifndef WZ_SELECTION_H
#define WZ_SELECTION_H

#include "change_map.h"
#include "signature.h"

/* How a frame's blocks are chosen and quantised. It has no padding, so bytes can compare it. */
typedef struct {
    uint32_t near_threshold, far_threshold;
    uint16_t detail_gain_q6, border;
    uint8_t qp_changed, qp_settled, settle_age, refresh_log2;
} wz_steering;

/* A block's place, in the order of the wire format. */
typedef struct {
    uint32_t block, plane, column, row;
} wz_place;

typedef struct {
    uint32_t columns[2], rows[2]; /* luma, chroma; the chroma's are 0 without colour */
    uint32_t blocks;
} wz_grid;

typedef struct {
    wz_grid grid;
    /* Saved from here up to `signatures`. */
    wz_steering steering;
    uint32_t tick;
    uint16_t chance_q15[WZ_MAP_CONTEXTS];
    bool key;
    uint32_t *signatures; /* by block */
    uint8_t *ages; /* by plane and row, inside a border that never changes */
} wz_selection;

/* The blocks of a strip that are to be coded. */
typedef struct {
    uint32_t count;
    uint8_t picks[WZ_STRIP_BLOCKS]; /* place in the strip << 1 | settled */
} wz_choice;

void wz_grid_setup(wz_grid *grid, uint32_t width, uint32_t height, bool colour);
uint32_t wz_age_bytes(const wz_grid *grid);

/* A row of ages is one longer than its plane has columns. */
uint8_t *wz_age_at(const wz_selection *selection, const wz_place *place);

/* Moves on by `blocks`, which end at or before the end of the row. */
void wz_place_advance(wz_place *place, const wz_grid *grid, uint32_t blocks);

/* Forgets the past, as a key frame does. */
void wz_selection_reset(wz_selection *selection);

/* Decides on `blocks` blocks of a row from `place` on, or on fewer if the map fills. Returns how
 * many. */
uint32_t wz_select(wz_selection *selection, const wz_place *place, uint32_t blocks,
                   const wz_measurement *measured, wz_change_map *map, wz_choice *choice);

#endif
