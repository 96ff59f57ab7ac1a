/* Chooses the private blocks to send, and packs them. */
#include "../signature.h"
#include "stage.h"

#define SHORT_PACKET 0xC0
#define SETTLE_AGE 5
#define OLDEST 255

typedef struct {
    wzcam_privacy *privacy;
    uint32_t flags; /* of the packet being made */
    bool usual, full;
    uint32_t first, covered; /* places: the packet's first, and the one after its last block */
    wz_writer writer;
    wz_plain_contexts contexts;
} packer;

static uint32_t put_header(const packer *packing, uint8_t *packet) {
    const wzcam_privacy *privacy = packing->privacy;
    uint32_t flags = packing->flags, count = privacy->queue.next;
    if (packing->usual && flags == WZ_LAST) {
        *packet = (uint8_t)(SHORT_PACKET | (count & 31));
        return 1;
    }
    uint8_t *at = privacy->mode == WZCAM_ONE_WAY ? wz_side_put(packet, 2, 0x8317)
                                                 : wz_side_put(packet, 1, WZ_SIDE_PACKET);
    *at++ = (uint8_t)(flags | (privacy->colour ? WZ_COLOUR : 0) | privacy->protection);
    at = wz_side_put(at, flags & WZ_ALONE ? 4 : 1, count);
    at = wz_side_put(at, flags & WZ_ALONE ? 4 : 2, privacy->number);
    *at++ = privacy->qp;
    at = wz_side_put(at, 2, packing->first);
    if (flags & WZ_ALONE) {
        at = wz_side_put(at, 4, privacy->picture.width << 16 | privacy->picture.height);
        wz_side_copy(at, privacy->boot_id, sizeof privacy->boot_id);
        at += sizeof privacy->boot_id;
    }
    if (flags & WZ_REGIONS) {
        *at++ = privacy->box_count;
        for (uint32_t i = 0; i < privacy->box_count; i++, at += sizeof(wz_box))
            wz_side_copy(at, privacy->boxes[i], sizeof(wz_box));
    }
    return (uint32_t)(at - packet);
}

static void open_packet(packer *packing) {
    wzcam_privacy *privacy = packing->privacy;
    wz_side_queue *queue = &privacy->queue;
    if (privacy->mode == WZCAM_ONE_WAY) packing->flags |= WZ_ALONE | WZ_REGIONS;
    /* Room is kept for a packet that only ends the frame. */
    packing->full = queue->size - queue->used < 2 * (privacy->mtu + WZ_SIDE_SLACK);
    packing->first = packing->covered;
    uint32_t header = put_header(packing, queue->bytes + queue->used + 2);
    packing->writer.data = privacy->body;
    packing->writer.bits = 0;
    packing->writer.limit = 8 * (privacy->mtu - header - WZ_SIDE_TRAILER);
    wz_start_plain(&packing->contexts);
}

static void close_packet(packer *packing) {
    wzcam_privacy *privacy = packing->privacy;
    uint8_t *packet = privacy->queue.bytes + privacy->queue.used + 2;
    uint32_t header = put_header(packing, packet), body = wz_writer_finish(&packing->writer);
    wz_side_copy(packet + header, privacy->body, body);
    wz_side_protect(privacy, packet, header, body);
    wz_side_enqueue(&privacy->queue, header + body + WZ_SIDE_TAG_BYTES);
    packing->flags &= WZ_KEY;
    packing->usual = false;
}

/* Codes the block's first `positions` indices, and says whether they fit. */
static bool try_block(packer *packing, const wz_coefficients *coefficients, uint32_t place,
                      bool settled, uint32_t positions) {
    uint16_t entries[WZ_MAX_BLOCK_ENTRIES], starts[2] = {0, 0};
    wz_indices block;
    block.entries = entries;
    block.starts = starts;
    block.blocks = 0;
    for (uint32_t band = 0; band < WZ_BANDS; band++)
        block.tallies[0][band].first = block.tallies[0][band].second = 0;
    wz_quantise(packing->privacy->quantisers + settled, coefficients, &block);
    if (positions < 64) {
        const uint16_t *entry = entries;
        while (entry != entries + starts[1] && *entry < positions << 10) wz_take_index(&entry);
        starts[1] = (uint16_t)(entry - entries);
    }
    if (packing->privacy->protection) wz_side_scramble(packing->privacy, place, &block);

    wz_writer *writer = &packing->writer;
    uint32_t before = writer->bits;
    wz_put_golomb(writer, place - packing->covered, 0);
    if (!(packing->flags & WZ_KEY)) wz_put(writer, settled, 1);
    wz_put_plain_block(&block, 0, 0, WZ_BANDS - 1, &packing->contexts, writer);
    if (writer->bits <= writer->limit) return true;
    writer->bits = before;
    return false;
}

/* Returns false if the queue is full. */
static bool add_block(packer *packing, const wz_strip *strip, uint32_t place, bool settled) {
    wz_coefficients coefficients;
    if (packing->full) return false;
    wz_transform(strip->samples, strip->stride, packing->privacy->quantisers[settled].zones,
                 &coefficients);
    for (uint32_t positions = 64; !try_block(packing, &coefficients, place, settled, positions);) {
        /* With feedback the first header is the longest, so the next packet has more room. */
        bool roomier = packing->flags & WZ_REGIONS && packing->privacy->mode != WZCAM_ONE_WAY;
        if (packing->writer.bits || roomier) {
            close_packet(packing);
            open_packet(packing);
            if (packing->full) return false;
        } else {
            wz_start_plain(&packing->contexts);
            positions -= (positions + 7) >> 3;
        }
    }
    packing->covered = place + 1;
    return true;
}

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
    return ((uint32_t)squared_steps[qp - 3 * doublings] * (near ? 1u : 3u) << doublings >> 14) + 1;
}

static void code_block(packer *packing, const wz_strip *strip, uint32_t block, uint32_t place,
                       bool near) {
    wzcam_privacy *privacy = packing->privacy;
    uint8_t *age = privacy->ages + block;
    bool key = packing->flags & WZ_KEY;
    wz_measurement measured;
    wz_measure_strip(strip, privacy->signatures + block, &measured);
    bool changed = !*age || measured.distance > threshold(privacy->qp, near || *age == 1);
    *age = (uint8_t)(key ? OLDEST : changed ? 1 : wz_min(*age + 1u, OLDEST));
    if (!key && !changed && *age != SETTLE_AGE) return;
    privacy->signatures[block] = measured.signature;
    if (!add_block(packing, strip, place, key || !changed)) *age = 0;
}

void wz_side_code_frame(wzcam_privacy *privacy, uint32_t flags, bool usual) {
    uint32_t finer = flags & WZ_KEY && privacy->mode != WZCAM_ONE_WAY ? 7 : 4;
    wz_quantiser_setup(privacy->quantisers, privacy->qp);
    wz_quantiser_setup(privacy->quantisers + 1, privacy->qp - wz_min(finer, privacy->qp));
    packer packing;
    packing.privacy = privacy;
    packing.flags = flags;
    packing.usual = usual;
    packing.covered = 0;
    open_packet(&packing);

    uint32_t block = 0, place = 0;
    uint8_t *ages = privacy->ages;
    for (uint32_t plane = 0; plane < (privacy->colour ? 3u : 1u); plane++) {
        uint32_t columns = wz_side_blocks(privacy->picture.width, plane);
        uint32_t rows = wz_side_blocks(privacy->picture.height, plane);
        uint32_t shift = privacy->colour && !plane;
        for (uint32_t row = 0; row < rows; row++) {
            for (uint32_t column = 0; column < columns; column++, block++) {
                if (!is_private(privacy, column >> shift, row >> shift)) {
                    ages[block] = 0;
                    continue;
                }
                bool near = (column && ages[block - 1] == 1) || (row && ages[block - columns] == 1);
                wz_strip strip = {NULL, 0, 1};
                wz_read_strip(&privacy->picture, plane, column, row, privacy->strip, &strip);
                code_block(&packing, &strip, block, place++, near);
            }
        }
    }
    if (packing.full) packing.first = place;
    packing.flags |= WZ_LAST;
    close_packet(&packing);
}
