/* The adaptive arithmetic code of one `changed` decision a block. */
#ifndef WZ_CHANGE_MAP_H
#define WZ_CHANGE_MAP_H

#include "../codes/bits.h"

#define WZ_MAP_CONTEXTS 54
#define WZ_MAP_QUARTER 16384 /* of the whole range */
#define WZ_MAP_SHIFTS 2048 /* fill the map */
#define WZ_MAP_BYTES 260 /* 2047 shifts, up to 11 for one more decision, and 3 bits to finish */

typedef struct {
    wz_writer writer;
    uint32_t low, range, pending;
    uint32_t shifts_left; /* until the map is full, and must end its slice */
    uint8_t data[WZ_MAP_BYTES + WZ_WRITER_SLACK];
} wz_change_map;

void wz_map_reset_contexts(uint16_t *chance_q15);
void wz_map_start(wz_change_map *map);
void wz_map_finish(wz_change_map *map);

/* Restores `range` to over a quarter. */
void wz_map_shift(wz_change_map *map);

WZ_INLINE bool wz_map_full(const wz_change_map *map) { return !map->shifts_left; }

/* Codes one decision, and returns true if that fills the map. */
WZ_INLINE bool wz_map_put(wz_change_map *map, uint16_t *chance_q15, bool changed) {
    uint32_t chance = *chance_q15, part = map->range * chance >> 15;
    if (changed) {
        map->range = part;
        *chance_q15 = (uint16_t)(chance + ((32768 - chance) >> 5));
    } else {
        map->low += part;
        map->range -= part;
        *chance_q15 = (uint16_t)(chance - (chance >> 5));
    }
    if (map->range > WZ_MAP_QUARTER) return false;
    wz_map_shift(map);
    return wz_map_full(map);
}

#endif
