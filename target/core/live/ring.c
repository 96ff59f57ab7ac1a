#include "ring.h"

#include <stddef.h>

/* The longest sizing is 35 bytes, and a writer touches 3 more. */
typedef char head_has_room[sizeof(wz_slice) + 38 <= WZ_SLICE_OVERHEAD ? 1 : -1];

uint32_t wz_slice_size(const wz_slice *slice) {
    return WZ_SLICE_OVERHEAD + ((slice->packed_bytes + ((slice->header_bits + 7u) >> 3) + 3) & ~3u);
}

uint32_t wz_first_unopened(const wz_ring *ring, uint32_t *words) {
    return ring->sending +
           (ring->sent_bytes ? wz_slice_size(wz_slice_at(words, ring->sending)) : 0);
}

wz_slice *wz_opened_slice(const wz_ring *ring, uint32_t *words, uint32_t place) {
    if (place >= ring->sent_slices + (ring->sent_bytes != 0)) return NULL;
    uint32_t at = 0;
    while (place--) at += wz_slice_size(wz_slice_at(words, at));
    return wz_slice_at(words, at);
}

bool wz_ring_confirm(wz_ring *ring, uint32_t *words, uint32_t count) {
    if (!count) return false;
    uint32_t dropped = 0;
    bool ends_stream = false;
    ring->confirmed += count;
    ring->sent_slices -= count;
    while (count--) {
        const wz_slice *slice = wz_slice_at(words, dropped);
        ring->frames -= slice->ends_frame;
        ends_stream = slice->ends_stream;
        dropped += wz_slice_size(slice);
    }
    ring->used -= dropped;
    ring->sending -= dropped;
    uint8_t *to = (uint8_t *)words;
    for (const uint8_t *end = to + ring->used; to != end; to += 4) {
        wz_move_word(to, to + dropped);
        WZ_OPAQUE(to);
    }
    return ends_stream;
}
