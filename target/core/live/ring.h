/* The slices that the host has not confirmed, oldest first.
 *
 * Each is a wz_slice, its packed blocks and its head. Confirming moves the rest to the front, which
 * costs less than letting every walk over blocks wrap around. */
#ifndef WZ_RING_H
#define WZ_RING_H

#include "../common/bytes.h"
#include "../common/packed.h"

#define WZ_MIN_RING 1024
#define WZ_SLICE_OVERHEAD 128 /* bytes: a wz_slice, and room for its head to grow as it is opened */
#define WZ_LEAST_ROOM 704 /* bytes: that, the longest header and the longest block */

/* Returns the bytes that slices can reach. Up to 120 blocks make a header of 214 bytes at most,
 * where WZ_LEAST_ROOM allows for 383, so the end of their ring needs no memory. */
WZ_INLINE uint32_t wz_ring_memory(uint32_t size, uint32_t blocks) {
    return blocks <= 120 ? size - 160 : size;
}

/* The narrow fields come first, where Thumb's short instructions reach them. */
typedef struct {
    bool key, plain, ends_frame, ends_stream;
    uint8_t starts; /* of its stages */
    uint8_t planes[WZ_BANDS];
    uint16_t blocks, header_bits, head_bytes;
    uint16_t pieces[WZ_BANDS], lengths[WZ_BANDS]; /* by stage; no pieces if it has no label bits */
    uint32_t packed_bytes;
    uint32_t coded_at_ms;
    uint32_t opening_bytes; /* 0 until it is opened */
    uint32_t loads[WZ_BANDS];
} wz_slice;

/* Offsets into the ring's bytes, and no pointer, so that it can be saved as it is. */
typedef struct {
    uint32_t size, used;
    uint32_t confirmed; /* the stream's slices that came before these */
    uint32_t frames; /* slices that end one */
    /* The byte stream goes on in the slice at `sending`, of which `sent_bytes` have gone. */
    uint32_t sending, sent_bytes, sent_slices;
} wz_ring;

WZ_INLINE uint8_t *wz_packed_blocks(wz_slice *slice) { return (uint8_t *)(slice + 1); }
WZ_INLINE uint8_t *wz_head(wz_slice *slice) {
    return wz_packed_blocks(slice) + slice->packed_bytes;
}
WZ_INLINE uint32_t wz_ring_free(const wz_ring *ring) { return ring->size - ring->used; }

WZ_INLINE wz_slice *wz_slice_at(uint32_t *words, uint32_t offset) {
    return (wz_slice *)(void *)(words + (offset >> 2));
}

uint32_t wz_slice_size(const wz_slice *slice);

/* Returns the slice that has `place` others before it, or NULL unless it is held and opened. */
wz_slice *wz_opened_slice(const wz_ring *ring, uint32_t *words, uint32_t place);

/* Returns where the oldest slice that is not opened lies, or `used`. */
uint32_t wz_first_unopened(const wz_ring *ring, uint32_t *words);

/* Drops `count` slices, which are wholly sent. Returns true if one of them ends the stream. */
bool wz_ring_confirm(wz_ring *ring, uint32_t *words, uint32_t count);

#endif
