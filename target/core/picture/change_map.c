#include "change_map.h"

WZ_COLD void wz_map_reset_contexts(uint16_t *chance_q15) {
    static const uint16_t start_q15[7] = {256, 3072, 9216, 16384, 23552, 28672, 32000};
    for (uint32_t chroma = 0; chroma < 2; chroma++)
        for (uint32_t a = 0; a < 3; a++)
            for (uint32_t b = 0; b < 3; b++)
                for (uint32_t c = 0; c < 3; c++) *chance_q15++ = start_q15[a + b + c];
}

void wz_map_start(wz_change_map *map) {
    map->writer.data = map->data;
    map->writer.bits = 0;
    map->writer.limit = 8 * WZ_MAP_BYTES;
    map->low = map->pending = 0;
    map->range = 65536;
    map->shifts_left = WZ_MAP_SHIFTS;
}

/* Writes a bit, and then its opposite for each that is pending. */
WZ_NOINLINE void emit(wz_change_map *map, uint32_t bit) {
    wz_put_short(&map->writer, bit, 1);
    for (; map->pending; map->pending--) wz_put_short(&map->writer, bit ^ 1, 1);
}

void wz_map_shift(wz_change_map *map) {
    uint32_t low = map->low, range = map->range;
    do {
        if (low >= 32768 || low + range <= 32768) {
            emit(map, low >> 15);
            low &= 32767;
        } else {
            map->pending++;
            low -= 16384;
        }
        low *= 2;
        range *= 2;
        if (map->shifts_left) map->shifts_left--;
    } while (range <= 16384);
    map->low = low;
    map->range = range;
}

WZ_COLD void wz_map_finish(wz_change_map *map) {
    uint32_t top = (map->low + 8191) >> 13;
    emit(map, top >> 2);
    wz_put_short(&map->writer, top & 3, 2);
}
