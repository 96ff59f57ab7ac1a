/* Keeps packets until the host has them, and sends again those that it asks for. */
#include "../codes/crc.h"
#include "stage.h"

#define WINDOW 16
#define HELLO 0x80
#define HELLO_QP_AT 9
#define STATUS_BYTES 10
#define NO_QP 63

static uint32_t get(const uint8_t *bytes, uint32_t length) {
    uint32_t number = 0;
    while (length--) number = number << 8 | *bytes++;
    return number;
}

static uint32_t add_to_crc(uint32_t crc, const uint8_t *bytes, uint32_t length) {
    while (length--) crc = wz_crc16_step(crc, *bytes++);
    return crc & 0xFFFF;
}

void wz_side_enqueue(wz_side_queue *queue, uint32_t length) {
    uint8_t count[4], *packet = wz_side_put(queue->bytes + queue->used, 2, length + 2);
    wz_side_put(count, 4, queue->next++);
    uint32_t crc = add_to_crc(WZ_CRC16_START, count, 4);
    wz_side_put(packet + length, 2, add_to_crc(crc, packet, length));
    queue->used += length + 4;
}

static uint32_t offset_of(const wz_side_queue *queue, uint32_t packets) {
    uint32_t at = 0;
    while (packets--) at += 2 + get(queue->bytes + at, 2);
    return at;
}

static void forget_all(wz_side_queue *queue) {
    queue->oldest = queue->sent = queue->next;
    queue->used = queue->unsent_at = queue->wanted = 0;
}

size_t wzcam_privacy_poll(wzcam_privacy *privacy, const uint8_t **packet) {
    wz_side_queue *queue = &privacy->queue;
    bool feedback = privacy->mode == WZCAM_FEEDBACK;
    uint32_t at = queue->unsent_at;
    if (queue->wanted) {
        at = offset_of(queue, wz_bit_length(queue->wanted & -queue->wanted) - 1);
        queue->wanted &= queue->wanted - 1;
    } else if (queue->sent != queue->next && !(feedback && queue->sent - queue->oldest >= WINDOW)) {
        queue->unsent_at += 2 + get(queue->bytes + at, 2);
        if (++queue->sent == queue->next && !feedback) forget_all(queue);
    } else {
        return 0;
    }
    *packet = queue->bytes + at + 2;
    return get(queue->bytes + at, 2);
}

const uint8_t *wzcam_privacy_pass(wzcam_privacy *privacy, const uint8_t *packet, size_t length) {
    if (length <= HELLO_QP_AT || length > privacy->mtu || *packet != HELLO) return packet;
    wz_side_copy(privacy->body, packet, length);
    privacy->body[HELLO_QP_AT] |= 0xC0;
    privacy->unsure = true;
    return privacy->body;
}

bool wzcam_privacy_receive(wzcam_privacy *privacy, const uint8_t *packet, size_t length) {
    if (!length || *packet != WZ_SIDE_PACKET) return false;
    if (length != STATUS_BYTES || add_to_crc(WZ_CRC16_START, packet, STATUS_BYTES) ||
        privacy->mode != WZCAM_FEEDBACK)
        return true;
    wz_side_queue *queue = &privacy->queue;
    uint32_t qp = packet[1] & NO_QP, confirmed = get(packet + 2, 4) - queue->oldest;
    if (packet[1] & 0x80 || (int32_t)confirmed > (int32_t)(queue->sent - queue->oldest)) {
        /* The host has nothing of ours. What is queued helps it only if that starts afresh. */
        confirmed = 0;
        if (!queue->used || queue->bytes[2] != WZ_SIDE_PACKET || !(queue->bytes[3] & WZ_FRESH)) {
            forget_all(queue);
            privacy->fresh = true;
        }
    } else if ((int32_t)confirmed < 0) {
        return true; /* overtaken by a later one */
    }
    uint32_t freed = offset_of(queue, confirmed);
    queue->used -= freed;
    queue->unsent_at -= freed;
    queue->oldest += confirmed;
    wz_side_copy(queue->bytes, queue->bytes + freed, queue->used);
    queue->wanted = queue->wanted >> confirmed | get(packet + 6, 2);
    queue->wanted &= (1u << (queue->sent - queue->oldest)) - 1;
    if (qp <= 51) privacy->next_qp = (uint8_t)qp;
    privacy->unsure = false;
    return true;
}

bool wzcam_privacy_ready(const wzcam_privacy *privacy) {
    const wz_side_queue *queue = &privacy->queue;
    return !privacy->unsure && queue->sent == queue->next && queue->next - queue->oldest < WINDOW &&
           queue->used <= queue->size >> 1;
}

bool wzcam_privacy_drained(const wzcam_privacy *privacy) { return !privacy->queue.used; }
