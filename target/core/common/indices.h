/* A slice's non-zero indices, in order of rank and position.
 *
 * An entry is `position << 10 | (index & 1023)`. An index outside -511..511 is wide: its entry has
 * 0 in place of it, and the next word has the whole of it. */
#ifndef WZ_INDICES_H
#define WZ_INDICES_H

#include <stdbool.h>

#include "../tables/tables.h"
#include "simd.h"

#define WZ_MAX_QP 51
#define WZ_MAX_CODED_BLOCKS 8192
#define WZ_MAX_BLOCK_ENTRIES 128

/* What the quantiser has seen of one band. `first` is its span, as many bits long as the widest
 * index's two's complement, and `second` is the sum of the indices' hashes. */
typedef wz_two_words wz_tally;

typedef struct {
    uint16_t *entries;
    uint16_t *starts; /* of each rank's entries, and then the end of the last */
    uint32_t blocks; /* coded ones */
    uint32_t capacity; /* of `entries` */
    bool any_wide;
    uint8_t planes[WZ_BANDS];
    wz_tally tallies[WZ_BANDS];
} wz_indices;

WZ_INLINE uint32_t wz_mix(uint32_t x) {
    uint32_t second = 0x85EBCA6Bu;
    WZ_OPAQUE(second);
    x *= 0x9E3779B1u;
    x ^= x >> 15;
    x *= second;
    return x ^ x >> 13;
}

WZ_INLINE uint32_t wz_index_hash(uint32_t rank, uint32_t position, int32_t index) {
    uint32_t key = rank << 19 | position << 13;
    WZ_INSERT(key, index, 0, 13);
    return wz_mix(key);
}

WZ_INLINE void wz_clear_indices(wz_indices *indices) {
    indices->blocks = 0;
    indices->any_wide = false;
    for (uint32_t band = 0; band < WZ_BANDS; band++)
        indices->tallies[band].first = indices->tallies[band].second = 0;
}

/* Entries of this band and later ones are at least this, and earlier ones are less. */
WZ_INLINE uint32_t wz_band_key(uint32_t band) { return (uint32_t)wz_band_start[band] << 10; }

/* Returns the index of the entry at *entry, and steps past it. */
WZ_INLINE int32_t wz_take_index(const uint16_t **entry) {
    int32_t index = (int32_t)((uint32_t)*(*entry)++ << 22) >> 22;
    return WZ_RARELY(!index) ? (int16_t)*(*entry)++ : index;
}

#endif
