/* Keeps packets until the host has them, and sends again those that it asks for. */
#include "../codes/crc.h"
#include "stage.h"

#define WANTED 0x80 /* in the first byte of a packet's length */

static uint32_t length_at(const wz_side_queue *queue, uint32_t at) {
    return wz_side_get(queue->bytes + at, 2) & 0x7FFF;
}

uint32_t wz_side_crc(uint32_t crc, const uint8_t *bytes, uint32_t length) {
    while (length--) crc = wz_crc16_step(crc, *bytes++);
    return crc & 0xFFFF;
}

void wz_side_enqueue(wz_side_queue *queue, uint32_t length, bool invert_crc) {
    uint8_t count[4], *packet = wz_side_put(queue->bytes + queue->used, 2, length + 2);
    wz_side_put(count, 4, queue->next++);
    uint32_t crc = wz_side_crc(wz_side_crc(WZ_CRC16_START, count, 4), packet, length);
    wz_side_put(packet + length, 2, invert_crc ? ~crc : crc);
    queue->used += length + 4;
}

size_t wz_side_dequeue(wz_side_queue *queue, uint32_t window, const uint8_t **packet) {
    uint32_t at = 0;
    if (queue->wanted) {
        while (!(queue->bytes[at] & WANTED)) at += 2 + length_at(queue, at);
        queue->bytes[at] ^= WANTED;
        queue->wanted--;
    } else if (queue->sent != queue->next && queue->sent - queue->oldest < window) {
        at = queue->unsent_at;
        queue->unsent_at += 2 + length_at(queue, at);
        queue->sent++;
    } else {
        return 0;
    }
    *packet = queue->bytes + at + 2;
    return length_at(queue, at);
}

void wz_side_confirm(wz_side_queue *queue, uint32_t packets) {
    uint32_t freed = 0;
    for (queue->oldest += packets; packets--; freed += 2 + length_at(queue, freed))
        queue->wanted -= queue->bytes[freed] >= WANTED;
    queue->used -= freed;
    queue->unsent_at -= freed;
    wz_side_copy(queue->bytes, queue->bytes + freed, queue->used);
}

/* Bit 0 of `mask` is for the packet that lies `first` after the oldest. */
void wz_side_want(wz_side_queue *queue, uint32_t first, uint32_t mask) {
    for (uint32_t at = 0; mask && at < queue->unsent_at; at += 2 + length_at(queue, at)) {
        if (first) {
            first--;
            continue;
        }
        if (mask & 1 && !(queue->bytes[at] & WANTED)) {
            queue->bytes[at] |= WANTED;
            queue->wanted++;
        }
        mask >>= 1;
    }
}

bool wz_side_starts_afresh(const wz_side_queue *queue) {
    return queue->used && queue->bytes[2] == WZ_SIDE_PACKET && queue->bytes[3] & WZ_FRESH;
}

void wz_side_forget_all(wz_side_queue *queue) {
    queue->oldest = queue->sent = queue->next;
    queue->used = queue->unsent_at = queue->wanted = 0;
}

uint32_t wzcam_privacy_held_frames(const wzcam_privacy *privacy) {
    const wz_side_queue *queue = &privacy->queue;
    uint32_t frames = 0, flags_at = privacy->mode == WZCAM_ONE_WAY ? 2 : 1;
    for (uint32_t at = 0; at < queue->used; at += 2 + length_at(queue, at)) {
        const uint8_t *packet = queue->bytes + at + 2;
        frames += *packet >= WZ_SIDE_SHORT_PACKET || packet[flags_at] & WZ_LAST;
    }
    return frames;
}

bool wzcam_privacy_drained(const wzcam_privacy *privacy) { return !privacy->queue.used; }
