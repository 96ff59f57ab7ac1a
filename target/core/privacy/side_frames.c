/* Takes a frame: checks its regions, has them coded, and blacks them out. */
#include "stage.h"

#define LAST_COUNT 0xFFFF0000u /* leaves room for any frame, so that no nonce comes twice */
#define PACKET_WITHOUT_REGIONS (28 + WZ_SIDE_TRAILER)

static bool is_inside(uint32_t start, uint32_t length, uint32_t size) {
    return length && start < size && length <= size - start;
}

static wzcam_privacy_status check(const wzcam_privacy *privacy, const void *pixels, size_t size,
                                  const wzcam_region *regions, size_t count) {
    if (!privacy || !wzcam_privacy_ready(privacy)) return WZCAM_PRIVACY_NOT_READY;
    if (!pixels || size < privacy->frame_size) return WZCAM_PRIVACY_SHORT_FRAME;
    if (privacy->queue.next >= LAST_COUNT) return WZCAM_PRIVACY_WORN_OUT;
    if (count > WZCAM_MAX_REGIONS || PACKET_WITHOUT_REGIONS + 4 * count > privacy->mtu)
        return WZCAM_PRIVACY_MANY_REGIONS;
    for (size_t i = 0; i < count; i++)
        if (!regions || !is_inside(regions[i].x, regions[i].width, privacy->picture.width) ||
            !is_inside(regions[i].y, regions[i].height, privacy->picture.height))
            return WZCAM_PRIVACY_BAD_REGION;
    return WZCAM_PRIVACY_OK;
}

/* Returns whether the boxes differ from the last frame's. */
static bool take_regions(wzcam_privacy *privacy, const wzcam_region *regions, size_t count) {
    bool differ = count != privacy->box_count;
    uint32_t shift = 3u + privacy->colour;
    privacy->box_count = (uint8_t)count;
    for (size_t i = 0; i < count; i++) {
        const wzcam_region *region = regions + i;
        wz_box box = {(uint8_t)(region->x >> shift), (uint8_t)(region->y >> shift),
                      (uint8_t)wz_side_blocks(region->x + region->width, privacy->colour),
                      (uint8_t)wz_side_blocks(region->y + region->height, privacy->colour)};
        for (uint32_t side = 0; side < 4; side++) differ |= box[side] != privacy->boxes[i][side];
        wz_side_copy(privacy->boxes[i], box, sizeof box);
    }
    return differ;
}

/* Black, because only a block that is nearly black has means near it. So the encoder, which looks
 * at means, cannot overlook a block that leaves a region. */
static void black_out(const wzcam_privacy *privacy, uint8_t *pixels, const wz_box box) {
    const wz_picture *picture = &privacy->picture;
    uint32_t cell = 8u << privacy->colour, format = picture->format, stride = picture->stride;
    uint32_t left = wz_row_bytes(format, cell * box[0]), top = cell * box[1];
    uint32_t right = wz_row_bytes(format, wz_min(cell * box[2], picture->width));
    uint32_t bottom = wz_min(cell * box[3], picture->height);
    uint8_t even = format == WZCAM_UYVY ? 128 : 0;
    uint8_t odd = format == WZCAM_YUYV || format == WZCAM_YVYU ? 128 : 0;
    for (uint32_t y = top; y < bottom; y++)
        wz_side_fill(pixels + y * stride + left, right - left, even, odd);
    if (format != WZCAM_I420 || !privacy->colour) return;
    pixels += stride * picture->height;
    stride = (stride + 1) >> 1;
    for (uint32_t plane = 1; plane < 3; plane++) {
        uint8_t *chroma = pixels + (plane - 1) * stride * ((picture->height + 1) >> 1);
        for (uint32_t y = top >> 1; y < (bottom + 1) >> 1; y++)
            wz_side_fill(chroma + y * stride + (left >> 1), (right - left + 1) >> 1, 128, 128);
    }
}

/* Packets that are taken back were never sent, so their nonces are still unused. */
static bool code_to_fit(wzcam_privacy *privacy, uint32_t flags, bool usual, bool key) {
    uint32_t used = privacy->queue.used, next = privacy->queue.next;
    for (;; key = true) {
        if (key) flags = WZ_ALONE | WZ_KEY | WZ_REGIONS | (privacy->fresh ? WZ_FRESH : 0);
        if (wz_side_code_frame(privacy, flags, usual)) break;
        privacy->queue.used = used;
        privacy->queue.next = next;
        privacy->since_key = privacy->key_period;
        if (key && privacy->qp == 51) return false;
        privacy->qp = (uint8_t)wz_min(privacy->qp + 6u, 51);
    }
    if (key) privacy->since_key = 0;
    privacy->fresh = false;
    return true;
}

static wzcam_privacy_status take_frame(wzcam_privacy *privacy, uint8_t *pixels, uint32_t number,
                                       const wzcam_region *regions, size_t count) {
    /* As in the encoder, a number that does not rise counts as the next. */
    uint32_t step = number - privacy->number;
    if (privacy->started && (int32_t)step <= 0) step = 1;
    bool usual = step == 1 && privacy->qp == privacy->next_qp;
    bool key = ++privacy->since_key >= privacy->key_period || privacy->fresh || step > 0xFFFF;
    uint32_t flags = take_regions(privacy, regions, count) ? WZ_REGIONS : 0;
    privacy->number += step;
    privacy->qp = privacy->next_qp;
    privacy->started = true;
    privacy->picture.data = pixels;
    if (!code_to_fit(privacy, flags, usual, key)) return WZCAM_PRIVACY_SHORT_MEMORY;
    for (size_t i = 0; i < count; i++) black_out(privacy, pixels, privacy->boxes[i]);
    wz_side_note_frame(privacy);
    return WZCAM_PRIVACY_OK;
}

wzcam_privacy_status wzcam_privacy_hide(wzcam_privacy *privacy, void *pixels, size_t size,
                                        uint32_t number, const wzcam_region *regions,
                                        size_t count) {
    wzcam_privacy_status status = check(privacy, pixels, size, regions, count);
    if (!status) status = take_frame(privacy, pixels, number, regions, count);
    if (status && pixels) wz_side_fill(pixels, size, 0, 0);
    return status;
}
