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

#define WZ_MIX_FIRST 0x9E3779B1
#define WZ_MIX_SECOND 0x85EBCA6B

/* Returns the constant as a value, which a loop can hold and a multiply will not take apart. */
WZ_INLINE uint32_t wz_held(uint32_t constant) {
    WZ_OPAQUE(constant);
    return constant;
}

WZ_INLINE uint32_t wz_mix_with(uint32_t x, uint32_t first, uint32_t second) {
    x *= first;
    x ^= x >> 15;
    x *= second;
    return x ^ x >> 13;
}

WZ_INLINE uint32_t wz_mix(uint32_t x) {
    return wz_mix_with(x, wz_held(WZ_MIX_FIRST), wz_held(WZ_MIX_SECOND));
}

/* An index's key is its rank, its position and its low 13 bits. */
#define WZ_NEXT_POSITION (1u << 13)
#define WZ_NEXT_RANK (1u << 19)

/* The low 13 bits of `key` are 0. */
WZ_INLINE uint32_t wz_keyed_index(uint32_t key, int32_t index) {
#if WZ_HAS_SIMD
    WZ_INSERT(key, index, 0, 13);
    return key;
#else
    return key + ((uint32_t)index << 19 >> 19);
#endif
}

WZ_INLINE uint32_t wz_index_hash(uint32_t rank, uint32_t position, int32_t index) {
    return wz_mix(wz_keyed_index(rank * WZ_NEXT_RANK | position * WZ_NEXT_POSITION, index));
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
