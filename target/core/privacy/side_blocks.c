/* Chooses the private blocks to send, and codes them. */
#include "../picture/signature.h"
#include "stage.h"

#define SETTLE_AGE 5
#define OLDEST 255

typedef struct {
    wzcam_privacy *privacy;
    wz_side_span span;
    uint32_t room; /* for the body of the packet being made */
    uint32_t count; /* of the packet in which the code started */
    uint8_t qps[2]; /* of changed blocks, and of the others */
} frame_coder;

static bool is_private(const wzcam_privacy *privacy, uint32_t column, uint32_t row) {
    for (uint32_t i = 0; i < privacy->box_count; i++) {
        const uint8_t *box = privacy->boxes[i];
        if (column >= box[0] && row >= box[1] && column < box[2] && row < box[3]) return true;
    }
    return false;
}

static uint32_t threshold(uint32_t qp, bool near) {
    static const uint8_t squared_steps[3] = {102, 128, 161};
    uint32_t doublings = qp * 43 >> 7;
    return ((uint32_t)squared_steps[qp - 3 * doublings] * (near ? 3u : 4u) << doublings >> 14) + 1;
}

static wz_side_fate choose(wzcam_privacy *privacy, const wz_strip *strip, uint32_t block, bool key,
                           bool near) {
    uint8_t *age = privacy->ages + block;
    wz_measurement measured;
    wz_measure_strip(strip, WZ_DETAIL_GAIN_Q6, privacy->signatures + block, &measured);
    bool changed = !*age || measured.distance > threshold(privacy->qp, near || *age == 1);
    *age = (uint8_t)(key ? OLDEST : changed ? 1 : wz_min(*age + 1u, OLDEST));
    if (!key && !changed && *age != SETTLE_AGE) return WZ_SIDE_SKIPPED;
    privacy->signatures[block] = measured.signature;
    return key ? WZ_SIDE_KEY : changed ? WZ_SIDE_CHANGED : WZ_SIDE_SETTLED;
}

static void quantise(const wz_quantiser *quantiser, const wz_strip *strip, int16_t indices[64]) {
    uint16_t entries[WZ_MAX_BLOCK_ENTRIES], starts[2] = {0, 0};
    wz_coefficients coefficients;
    wz_indices block;
    block.entries = entries;
    block.starts = starts;
    block.blocks = 0;
    for (uint32_t band = 0; band < WZ_BANDS; band++)
        block.tallies[band].first = block.tallies[band].second = 0;
    wz_transform(strip->samples, strip->stride, quantiser->zones, &coefficients);
    wz_quantise(quantiser, &coefficients, &block);
    for (uint32_t position = 0; position < 64; position++) indices[position] = 0;
    for (const uint16_t *entry = entries; entry != entries + starts[1];) {
        uint32_t position = *entry >> 10;
        indices[position] = (int16_t)wz_take_index(&entry);
    }
}

static void put_block(frame_coder *frame, const wz_strip *strip, wz_side_fate fate,
                      wz_side_slot *slot, bool above_changed) {
    wzcam_privacy *privacy = frame->privacy;
    bool finer = fate != WZ_SIDE_CHANGED;
    int16_t indices[64];
    if (fate != WZ_SIDE_SKIPPED) {
        quantise(privacy->quantisers + finer, strip, indices);
        if (privacy->protection) wz_side_scramble(privacy, frame->count, frame->span.end, indices);
    }
    wz_side_put_block(&privacy->coder, slot, above_changed, fate, frame->qps[finer], indices);
}

static void start_code(frame_coder *frame) {
    wzcam_privacy *privacy = frame->privacy;
    if (frame->span.flags & WZ_ALONE) wz_side_forget(&privacy->coder);
    wz_side_start(&privacy->coder, privacy->body, privacy->mtu + WZ_SIDE_OVERRUN);
    frame->room = wz_side_room(privacy, &frame->span);
    frame->count = privacy->queue.next;
}

/* One way, a packet has whole blocks and a code of its own. */
static bool add_block_apart(frame_coder *frame, const wz_strip *strip, wz_side_fate fate) {
    wz_side_coder *coder = &frame->privacy->coder;
    for (;;) {
        uint32_t low = coder->low, length = coder->length;
        wz_side_slot nothing;
        wz_side_fill(&nothing, sizeof nothing, 0, 0);
        put_block(frame, strip, fate, &nothing, false);
        if (coder->length + (coder->low != 0) <= frame->room) return true;
        coder->low = low;
        coder->length = length;
        wz_side_finish(coder);
        if (frame->span.first == frame->span.end ||
            !wz_side_pack(frame->privacy, &frame->span, coder->length))
            return false;
        start_code(frame);
    }
}

/* Otherwise the frame has one code, which is cut wherever a packet is full. */
static bool pack_whole_packets(frame_coder *frame) {
    wzcam_privacy *privacy = frame->privacy;
    wz_side_coder *coder = &privacy->coder;
    while (coder->length > frame->room) {
        if (coder->length > coder->room || !wz_side_pack(privacy, &frame->span, frame->room))
            return false;
        coder->length -= frame->room;
        wz_side_copy(privacy->body, privacy->body + frame->room, coder->length);
        frame->room = wz_side_room(privacy, &frame->span);
    }
    return true;
}

static bool code_plane(frame_coder *frame, uint32_t plane, uint32_t block, wz_side_slot *slots) {
    wzcam_privacy *privacy = frame->privacy;
    uint32_t columns = wz_side_blocks(privacy->picture.width, plane);
    uint32_t rows = wz_side_blocks(privacy->picture.height, plane);
    uint32_t shift = privacy->colour && !plane, mask = (1u << privacy->history) - 1;
    uint32_t pitch = wz_min(columns, mask + 1);
    uint8_t *ages = privacy->ages;
    for (uint32_t row = 0; row < rows; row++) {
        for (uint32_t column = 0; column < columns; column++, block++) {
            if (!is_private(privacy, column >> shift, row >> shift)) {
                ages[block] = 0;
                continue;
            }
            wz_strip strip = {NULL, 0, 1};
            wz_read_strip(&privacy->picture, plane, column, row, privacy->strip, &strip);
            bool near = (column && ages[block - 1] == 1) || (row && ages[block - columns] == 1);
            wz_side_fate fate = choose(privacy, &strip, block, frame->span.flags & WZ_KEY, near);
            if (privacy->mode == WZCAM_ONE_WAY) {
                if (!add_block_apart(frame, &strip, fate)) return false;
            } else {
                wz_side_slot *top = slots + (column & mask);
                put_block(frame, &strip, fate, top + (row & mask) * pitch,
                          row && top[((row - 1) & mask) * pitch].age == 1);
                if (!pack_whole_packets(frame)) return false;
            }
            frame->span.end++;
        }
    }
    return true;
}

bool wz_side_code_frame(wzcam_privacy *privacy, uint32_t flags, bool usual) {
    bool one_way = privacy->mode == WZCAM_ONE_WAY;
    uint32_t finer = flags & WZ_KEY && !one_way ? 7 : 4;
    frame_coder frame;
    frame.privacy = privacy;
    frame.span.flags = one_way ? flags | WZ_ALONE | WZ_REGIONS : flags;
    frame.span.implied = usual;
    frame.span.first = frame.span.end = 0;
    frame.qps[0] = privacy->qp;
    frame.qps[1] = (uint8_t)(privacy->qp - wz_min(finer, privacy->qp));
    for (uint32_t i = 0; i < 2; i++) wz_quantiser_setup(privacy->quantisers + i, frame.qps[i]);
    if (flags & WZ_KEY)
        wz_side_fill(privacy->slots, privacy->slot_count * sizeof(wz_side_slot), 0, 0);
    start_code(&frame);

    uint32_t width = privacy->picture.width, height = privacy->picture.height, block = 0, slot = 0;
    for (uint32_t plane = 0; plane < (privacy->colour ? 3u : 1u); plane++) {
        if (!code_plane(&frame, plane, block, privacy->slots + slot)) return false;
        block += wz_side_area(width, height, plane, WZCAM_WHOLE_HISTORY);
        if (!one_way) slot += wz_side_area(width, height, plane, privacy->history);
    }
    wz_side_finish(&privacy->coder);
    if (!pack_whole_packets(&frame)) return false;
    frame.span.flags |= WZ_LAST;
    return wz_side_pack(privacy, &frame.span, privacy->coder.length);
}
