/* Watches the encoder's packets and the host's, to know when the stage's own may go. */
#include "../codes/crc.h"
#include "stage.h"

enum { HELLO = 0x80, DATA = 0x90, CALL = 0x9C, REPLY = 0xB0, WELCOME = 0xB1, STATUS = 0xB3 };
enum { LOST = 0x80, REPLY_FOLLOWS = 0x40, NO_QP = 63 };

#define HELLO_VERSION_AT 3
#define HELLO_PRIVATE_AT 4
#define RELEASED_HELLO_QP_AT 9
#define STATUS_BYTES 10 /* in version 2, with nothing wanted */
#define HURRIED_MS 250

/* How many packets may be unconfirmed. */
static uint32_t window_of(const wzcam_privacy *privacy) {
    return privacy->latency_ms ? 1024 : privacy->leads ? 64 : 16;
}

static void start_afresh(wzcam_privacy *privacy) {
    wz_side_forget_all(&privacy->queue);
    privacy->fresh = true;
}

void wz_side_note_frame(wzcam_privacy *privacy) {
    if (!privacy->leads || privacy->latency_ms || privacy->resumed) return;
    privacy->still = true;
    privacy->muted = false;
    privacy->timing &= !privacy->talked; /* the next frame can say that this one was still */
}

void wzcam_privacy_resume(wzcam_privacy *privacy) {
    privacy->leads = privacy->muted = privacy->resumed = privacy->mode == WZCAM_FEEDBACK;
}

bool wzcam_privacy_ready(const wzcam_privacy *privacy) {
    const wz_side_queue *queue = &privacy->queue;
    return !privacy->unsure && (privacy->latency_ms || queue->sent == queue->next) &&
           queue->next - queue->oldest < window_of(privacy) && queue->used <= queue->size >> 1;
}

/* ---- The camera's packets ---- */

size_t wzcam_privacy_poll(wzcam_privacy *privacy, const uint8_t **packet) {
    wz_side_queue *queue = &privacy->queue;
    if (privacy->muted) return 0;
    bool feedback = privacy->mode == WZCAM_FEEDBACK;
    size_t length = wz_side_dequeue(queue, feedback ? window_of(privacy) : UINT32_MAX, packet);
    if (!feedback && queue->sent == queue->next) wz_side_forget_all(queue);
    if (!length && privacy->latency_ms) privacy->muted = true;
    return length;
}

static const uint8_t *mark(wzcam_privacy *privacy, const uint8_t *hello, size_t length, size_t at) {
    wz_side_copy(privacy->body, hello, length);
    privacy->body[at] |= 0xC0;
    return privacy->body;
}

const uint8_t *wzcam_privacy_pass(wzcam_privacy *privacy, const uint8_t *packet, size_t length) {
    if (length <= HELLO_PRIVATE_AT || length > privacy->mtu) return packet;
    bool hello = packet[0] == HELLO && packet[1] == 'W';
    if (hello) privacy->leads = packet[HELLO_VERSION_AT] == 2;
    if (!privacy->leads) {
        if (!hello || length <= RELEASED_HELLO_QP_AT) return packet;
        privacy->unsure = true;
        return mark(privacy, packet, length, RELEASED_HELLO_QP_AT);
    }
    privacy->still = false;
    privacy->muted = privacy->calling = packet[0] < DATA || packet[0] >= CALL;
    privacy->talked |= !privacy->calling;
    if (!hello) return packet;
    start_afresh(privacy);
    return mark(privacy, packet, length, HELLO_PRIVATE_AT);
}

/* ---- The host's packets ---- */

/* Returns false if a later STATUS has overtaken this one. */
static bool take_status(wzcam_privacy *privacy, uint32_t flags, uint32_t expected) {
    wz_side_queue *queue = &privacy->queue;
    uint32_t confirmed = expected - queue->oldest;
    if (flags & LOST || (int32_t)confirmed > (int32_t)(queue->sent - queue->oldest)) {
        /* The host has nothing of ours. What is queued helps it only if that starts afresh. */
        if (!wz_side_starts_afresh(queue)) start_afresh(privacy);
    } else if ((int32_t)confirmed < 0) {
        return false;
    } else {
        wz_side_confirm(queue, confirmed);
    }
    if ((flags & NO_QP) <= 51) privacy->next_qp = flags & NO_QP;
    privacy->unsure = false;
    return true;
}

static void take_leading_status(wzcam_privacy *privacy, const uint8_t *status, uint32_t length) {
    uint32_t boot = wz_side_crc(WZ_CRC16_START, privacy->boot_id, sizeof privacy->boot_id);
    uint32_t flags = status[1];
    bool stranger = !(flags & LOST) && wz_side_get(status + 2, 2) != boot;
    if (!take_status(privacy, stranger ? flags | LOST : flags, wz_side_get(status + 4, 4))) return;
    if (stranger) wz_side_want(&privacy->queue, 0, UINT32_MAX);
    for (uint32_t i = 0; i < length - STATUS_BYTES; i++)
        wz_side_want(&privacy->queue, 8 * i, status[8 + i]);
    privacy->muted = flags & REPLY_FOLLOWS || privacy->latency_ms || privacy->resumed;
}

bool wzcam_privacy_receive(wzcam_privacy *privacy, const uint8_t *packet, size_t length) {
    if (!length) return false;
    bool sound = length >= STATUS_BYTES && length <= privacy->mtu &&
                 !wz_side_crc(WZ_CRC16_START, packet, (uint32_t)length);
    if (!privacy->leads) {
        if (*packet != WZ_SIDE_PACKET) return false;
        if (sound && length == STATUS_BYTES && privacy->mode == WZCAM_FEEDBACK &&
            take_status(privacy, packet[1], wz_side_get(packet + 2, 4)))
            wz_side_want(&privacy->queue, 0, wz_side_get(packet + 6, 2));
        return true;
    }
    if (*packet == REPLY || *packet == WELCOME)
        privacy->muted = privacy->calling = privacy->resumed = privacy->timing = false;
    if (*packet == STATUS && sound) take_leading_status(privacy, packet, (uint32_t)length);
    /* A shared line echoes the stage's own packets. */
    return *packet == STATUS || *packet == WZ_SIDE_PACKET ||
           (*packet & 0xE0) == WZ_SIDE_SHORT_PACKET;
}

/* ---- Time ---- */

static bool needs_host(const wzcam_privacy *privacy) {
    return privacy->leads && !privacy->calling && (privacy->queue.used || privacy->still);
}

static uint32_t until_call_ms(const wzcam_privacy *privacy, uint32_t now_ms) {
    const wz_side_queue *queue = &privacy->queue;
    if (!needs_host(privacy)) return WZCAM_FOREVER;
    if (privacy->resumed || !privacy->timing) return 0;
    bool crowded = queue->used >= 3 * (queue->size >> 3) ||
                   queue->next - queue->oldest >= 3 * (window_of(privacy) >> 2);
    uint32_t wait_ms = privacy->latency_ms ? privacy->latency_ms : HURRIED_MS;
    if (crowded || privacy->hurried) wait_ms = wz_min(wait_ms, HURRIED_MS);
    return wait_ms - wz_min(now_ms - privacy->waiting_since_ms, wait_ms);
}

bool wzcam_privacy_wants_call(wzcam_privacy *privacy, uint32_t now_ms, bool hurry) {
    if (!privacy->timing) privacy->waiting_since_ms = now_ms;
    privacy->timing = needs_host(privacy);
    privacy->hurried = hurry;
    return !until_call_ms(privacy, now_ms);
}

uint32_t wzcam_privacy_sleep_ms(const wzcam_privacy *privacy, uint32_t now_ms) {
    return privacy->queue.used && !privacy->latency_ms ? 0 : until_call_ms(privacy, now_ms);
}
