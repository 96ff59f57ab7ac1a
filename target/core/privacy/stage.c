#include "stage.h"

#include "../seal/aead.h"

#define ALIGNMENT 8
#define LONGEST_QUEUE (UINT32_C(1) << 26)
#define LAST_COUNT 0xFFFF0000u /* leaves room for any frame, so that no nonce comes twice */
#define FEEDBACK_KEY_PERIOD 512
#define PACKET_WITHOUT_REGIONS (31 + WZ_SIDE_TRAILER)

static uint32_t mtu_of(const wzcam_settings *video) { return video->mtu ? video->mtu : 1200; }

static uint32_t blocks_of(const wzcam_settings *video) {
    uint32_t blocks = 0;
    for (uint32_t plane = 0; plane < (video->colour ? 3u : 1u); plane++)
        blocks += wz_side_blocks(video->width, plane) * wz_side_blocks(video->height, plane);
    return blocks;
}

static uint32_t queue_of(const wzcam_settings *video, const wzcam_privacy_settings *settings) {
    uint32_t least = 4 * (mtu_of(video) + WZ_SIDE_SLACK);
    return settings->queue_bytes > least ? settings->queue_bytes : least;
}

size_t wzcam_privacy_memory_size(const wzcam_settings *video,
                                 const wzcam_privacy_settings *settings) {
    if (wzcam_check_settings(video) || settings->protection > WZCAM_PERMUTE ||
        settings->queue_bytes > LONGEST_QUEUE)
        return 0;
    return ALIGNMENT + sizeof(wzcam_privacy) + 5 * blocks_of(video) + mtu_of(video) +
           WZ_WRITER_SLACK + queue_of(video, settings);
}

static void fill(uint8_t *bytes, size_t length, uint8_t even, uint8_t odd) {
    for (size_t i = 0; i < length; i++) bytes[i] = i & 1 ? odd : even;
}

wzcam_privacy_status wzcam_privacy_setup(wzcam_privacy **out, const wzcam_settings *video,
                                         const wzcam_privacy_settings *settings, void *memory,
                                         size_t size) {
    size_t needed = wzcam_privacy_memory_size(video, settings);
    *out = NULL;
    if (!needed) return WZCAM_PRIVACY_BAD_SETTINGS;
    if (wz_is_blank(settings->key, 32) || wz_is_blank(settings->boot_id, 12))
        return WZCAM_PRIVACY_NO_KEY;
    if (!memory || size < needed) return WZCAM_PRIVACY_SHORT_MEMORY;

    void *start = (uint8_t *)memory + (-(uintptr_t)memory & (ALIGNMENT - 1));
    wzcam_privacy *privacy = *out = start;
    uint32_t blocks = blocks_of(video);
    fill(start, sizeof *privacy + 5 * blocks, 0, 0);
    privacy->picture.width = video->width;
    privacy->picture.height = video->height;
    privacy->picture.format = video->pixel_format;
    privacy->picture.stride =
        video->stride ? video->stride : wz_row_bytes(video->pixel_format, video->width);
    privacy->frame_size = (uint32_t)wzcam_frame_size(video);
    privacy->mtu = mtu_of(video);
    privacy->mode = (uint8_t)video->mode;
    privacy->key_period = video->mode == WZCAM_FEEDBACK  ? FEEDBACK_KEY_PERIOD
                          : video->refresh               ? video->refresh
                          : video->mode == WZCAM_ONE_WAY ? 12
                                                         : 60;
    privacy->protection = (uint8_t)settings->protection;
    privacy->next_qp = (uint8_t)wz_min(video->qp + 2, 51);
    privacy->colour = video->colour;
    privacy->fresh = true;
    privacy->signatures = (uint32_t *)(void *)(privacy + 1);
    privacy->ages = (uint8_t *)(privacy->signatures + blocks);
    privacy->body = privacy->ages + blocks;
    privacy->queue.bytes = privacy->body + privacy->mtu + WZ_WRITER_SLACK;
    privacy->queue.size = queue_of(video, settings);
    wz_side_copy(privacy->boot_id, settings->boot_id, sizeof privacy->boot_id);
    wz_side_derive(privacy, settings->key);
    return WZCAM_PRIVACY_OK;
}

const char *wzcam_privacy_status_text(wzcam_privacy_status status) {
    switch (status) {
    case WZCAM_PRIVACY_OK: return "no error";
    case WZCAM_PRIVACY_BAD_SETTINGS: return "a setting is out of range";
    case WZCAM_PRIVACY_NO_KEY: return "the privacy key or the boot id is missing or blank";
    case WZCAM_PRIVACY_SHORT_MEMORY: return "too little memory";
    case WZCAM_PRIVACY_SHORT_FRAME: return "the frame is too short";
    case WZCAM_PRIVACY_BAD_REGION: return "a private region is empty or not inside the picture";
    case WZCAM_PRIVACY_MANY_REGIONS: return "too many private regions: 16, or (mtu - 37) / 4";
    case WZCAM_PRIVACY_NOT_READY: return "the privacy stage is not ready for a frame";
    case WZCAM_PRIVACY_WORN_OUT: return "the boot id is used up: set up again with a new one";
    }
    return "unknown status";
}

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
        fill(pixels + y * stride + left, right - left, even, odd);
    if (format != WZCAM_I420 || !privacy->colour) return;
    pixels += stride * picture->height;
    stride = (stride + 1) >> 1;
    for (uint32_t plane = 1; plane < 3; plane++) {
        uint8_t *chroma = pixels + (plane - 1) * stride * ((picture->height + 1) >> 1);
        for (uint32_t y = top >> 1; y < (bottom + 1) >> 1; y++)
            fill(chroma + y * stride + (left >> 1), (right - left + 1) >> 1, 128, 128);
    }
}

wzcam_privacy_status wzcam_privacy_hide(wzcam_privacy *privacy, void *pixels, size_t size,
                                        uint32_t number, const wzcam_region *regions,
                                        size_t count) {
    wzcam_privacy_status status = check(privacy, pixels, size, regions, count);
    if (status) {
        if (pixels) fill(pixels, size, 0, 0);
        return status;
    }
    /* As in the encoder, a number that does not rise counts as the next. */
    uint32_t step = number - privacy->number;
    if (privacy->started && (int32_t)step <= 0) step = 1;
    bool usual = step == 1 && privacy->qp == privacy->next_qp;
    uint32_t flags = take_regions(privacy, regions, count) ? WZ_REGIONS : 0;
    if (privacy->fresh || ++privacy->since_key >= privacy->key_period || step > 0xFFFF) {
        flags = WZ_ALONE | WZ_KEY | WZ_REGIONS | (privacy->fresh ? WZ_FRESH : 0);
        privacy->since_key = 0;
    }
    privacy->number += step;
    privacy->qp = privacy->next_qp;
    privacy->started = true;
    privacy->fresh = false;
    privacy->picture.data = pixels;
    wz_side_code_frame(privacy, flags, usual);
    for (size_t i = 0; i < count; i++) black_out(privacy, pixels, privacy->boxes[i]);
    return WZCAM_PRIVACY_OK;
}
