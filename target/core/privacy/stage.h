/* The whole of the privacy stage's state, and what its files ask of each other. */
#ifndef WZ_PRIVACY_STAGE_H
#define WZ_PRIVACY_STAGE_H

#include "../picture/pixels.h"
#include "../picture/quantiser.h"
#include "side_code.h"
#include "wzcam_privacy.h"

#define WZ_SIDE_PACKET 0x84
#define WZ_SIDE_SHORT_PACKET 0xC0 /* with the low five bits of its count */
#define WZ_SIDE_TAG_BYTES 4
#define WZ_SIDE_TRAILER (WZ_SIDE_TAG_BYTES + 2)
#define WZ_SIDE_SLACK 16 /* beside a queued packet: its length, and its tag before that is cut */
#define WZ_SIDE_OVERRUN 512 /* bytes by which a block may pass the end of a packet */

enum { WZ_ALONE = 128, WZ_KEY = 64, WZ_FRESH = 32, WZ_LAST = 16, WZ_REGIONS = 8, WZ_COLOUR = 4 };

/* Left, top, right and bottom, in cells of 8 luma pixels, or of 16 with colour. */
typedef uint8_t wz_box[4];

/* Packets, from the oldest that the host may lack. Each follows two bytes: its length, and above
 * that a bit that says that it is wanted again. */
typedef struct {
    uint8_t *bytes;
    uint32_t size, used, unsent_at;
    uint32_t oldest, sent, next; /* counts of packets */
    uint32_t wanted; /* how many are */
} wz_side_queue;

/* The packet being made. */
typedef struct {
    uint32_t flags;
    uint32_t first, end; /* the places of its blocks */
    bool implied; /* the host can tell its number and qp from the packet before */
} wz_side_span;

struct wzcam_privacy {
    wz_picture picture;
    uint32_t frame_size, number, slot_count;
    uint32_t latency_ms, waiting_since_ms;
    uint16_t mtu, key_period, since_key;
    uint8_t mode, protection, history, qp, next_qp, box_count;
    /* These are bits so that programs which set aside memory for the stage still have enough. */
    bool colour : 1, started : 1;
    bool fresh : 1; /* the host has nothing, so the next frame is a key frame */
    bool unsure : 1; /* a HELLO of version 1 has gone out, so the next host may be another */
    bool leads : 1; /* the encoder speaks version 2, which the rest are for */
    bool muted : 1; /* it is not the camera's turn */
    bool resumed : 1; /* and the host has not replied since */
    bool calling : 1; /* the encoder waits for a reply to a HELLO or a CALL */
    bool talked : 1; /* the encoder has sent DATA, so it holds back no frame after a resume */
    bool still : 1; /* a live encoder has sent nothing since the last frame was taken */
    bool timing : 1; /* `waiting_since_ms` is valid */
    bool hurried : 1;
    wz_box boxes[WZCAM_MAX_REGIONS];
    uint8_t boot_id[12], keys[64]; /* the cipher's key, then the tag's */
    uint32_t *signatures; /* of all the picture's blocks, plane by plane */
    uint8_t *ages; /* 0 if the host lacks the block; else 1 + the frames since it changed */
    uint8_t *body; /* of the packet being made */
    wz_side_slot *slots;
    wz_side_coder coder;
    wz_side_queue queue;
    wz_quantiser quantisers[2]; /* for changed blocks, and for settled ones */
    wz_strip_buffer strip;
};

static inline void wz_side_copy(uint8_t *to, const uint8_t *from, size_t length) {
    for (size_t i = 0; i < length; i++) to[i] = from[i];
}

static inline void wz_side_fill(void *bytes, size_t length, uint8_t even, uint8_t odd) {
    for (size_t i = 0; i < length; i++) ((uint8_t *)bytes)[i] = i & 1 ? odd : even;
}

/* Writes a big-endian number, and returns where the next goes. */
static inline uint8_t *wz_side_put(uint8_t *to, uint32_t length, uint32_t number) {
    while (length--) *to++ = (uint8_t)(number >> 8 * length);
    return to;
}

static inline uint32_t wz_side_get(const uint8_t *bytes, uint32_t length) {
    uint32_t number = 0;
    while (length--) number = number << 8 | *bytes++;
    return number;
}

/* Columns or rows of blocks in a plane. */
static inline uint32_t wz_side_blocks(uint32_t pixels, uint32_t plane) {
    return plane ? (pixels + 15) >> 4 : (pixels + 7) >> 3;
}

/* Blocks of a plane, up to 2^log2 each way. */
static inline uint32_t wz_side_area(uint32_t width, uint32_t height, uint32_t plane,
                                    uint32_t log2) {
    return wz_min(wz_side_blocks(width, plane), 1u << log2) *
           wz_min(wz_side_blocks(height, plane), 1u << log2);
}

/* side_blocks.c. `usual` says that the frame follows the last, with the same qp. Returns false if
 * the frame does not fit, and only a key frame can then follow. */
bool wz_side_code_frame(wzcam_privacy *privacy, uint32_t flags, bool usual);

/* side_packets.c. Packing takes `length` bytes of `body`, and fails if the queue is full. */
uint32_t wz_side_room(const wzcam_privacy *privacy, const wz_side_span *span);
bool wz_side_pack(wzcam_privacy *privacy, wz_side_span *span, uint32_t length);

/* side_cipher.c. The packet to protect is the next to be queued. */
void wz_side_derive(wzcam_privacy *privacy, const uint8_t *key);
void wz_side_scramble(const wzcam_privacy *privacy, uint32_t count, uint32_t place,
                      int16_t indices[64]);
void wz_side_protect(const wzcam_privacy *privacy, uint8_t *packet, uint32_t header, uint32_t body);

/* side_queue.c. Enqueuing adds the CRC to the packet that lies two bytes past the queue's end. */
uint32_t wz_side_crc(uint32_t crc, const uint8_t *bytes, uint32_t length);
void wz_side_enqueue(wz_side_queue *queue, uint32_t length, bool invert_crc);
size_t wz_side_dequeue(wz_side_queue *queue, uint32_t window, const uint8_t **packet);
void wz_side_confirm(wz_side_queue *queue, uint32_t packets);
void wz_side_want(wz_side_queue *queue, uint32_t first, uint32_t mask);
bool wz_side_starts_afresh(const wz_side_queue *queue);
void wz_side_forget_all(wz_side_queue *queue);

/* side_turns.c. A frame has been queued. */
void wz_side_note_frame(wzcam_privacy *privacy);

#endif
