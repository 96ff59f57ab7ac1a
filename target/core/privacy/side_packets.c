/* Puts a frame's coded bytes into packets, at the end of the queue. */
#include "stage.h"

#define LONGEST_HEADER (33 + sizeof(wz_box) * WZCAM_MAX_REGIONS)

static uint32_t put_header(const wzcam_privacy *privacy, const wz_side_span *span,
                           uint8_t *packet) {
    uint32_t flags = span->flags;
    bool one_way = privacy->mode == WZCAM_ONE_WAY;
    uint8_t *at = one_way ? wz_side_put(packet, 2, 0x8317) : wz_side_put(packet, 1, WZ_SIDE_PACKET);
    *at++ = (uint8_t)(flags | (privacy->colour ? WZ_COLOUR : 0) | privacy->protection);
    at = wz_side_put(at, flags & WZ_ALONE ? 4 : 1, privacy->queue.next);
    at = wz_side_put(at, flags & WZ_ALONE ? 4 : 2, privacy->number);
    *at++ = privacy->qp;
    if (flags & WZ_ALONE) {
        at = wz_side_put(at, 2, (uint32_t)privacy->history << 12 | privacy->picture.width);
        at = wz_side_put(at, 2, privacy->picture.height);
        wz_side_copy(at, privacy->boot_id, sizeof privacy->boot_id);
        at += sizeof privacy->boot_id;
    }
    if (one_way) at = wz_side_put(at, 4, span->first << 16 | span->end);
    if (flags & WZ_REGIONS) {
        *at++ = privacy->box_count;
        for (uint32_t i = 0; i < privacy->box_count; i++, at += sizeof(wz_box))
            wz_side_copy(at, privacy->boxes[i], sizeof(wz_box));
    }
    return (uint32_t)(at - packet);
}

uint32_t wz_side_room(const wzcam_privacy *privacy, const wz_side_span *span) {
    uint8_t header[LONGEST_HEADER];
    return (uint32_t)privacy->mtu - WZ_SIDE_TRAILER - put_header(privacy, span, header);
}

bool wz_side_pack(wzcam_privacy *privacy, wz_side_span *span, uint32_t length) {
    wz_side_queue *queue = &privacy->queue;
    if (queue->size - queue->used < (uint32_t)privacy->mtu + WZ_SIDE_SLACK) return false;
    uint8_t *packet = queue->bytes + queue->used + 2;
    uint32_t header = 1;
    if (span->implied && (span->flags & ~(uint32_t)WZ_KEY) == WZ_LAST)
        *packet = (uint8_t)(WZ_SIDE_SHORT_PACKET | (queue->next & 31));
    else
        header = put_header(privacy, span, packet);
    wz_side_copy(packet + header, privacy->body, length);
    wz_side_protect(privacy, packet, header, length);
    wz_side_enqueue(queue, header + length + WZ_SIDE_TAG_BYTES, privacy->still && privacy->talked);
    span->flags &= privacy->mode == WZCAM_ONE_WAY ? WZ_ALONE | WZ_KEY | WZ_REGIONS : WZ_KEY;
    span->implied = true;
    span->first = span->end;
    return true;
}
