/* Checks settings, and lays an encoder out in the caller's memory. */
#include "../common/settings.h"
#include "encoder.h"

#define MAX_STRIDE (1u << 20)
#define ALIGNMENT sizeof(void *)

/* What follows from valid settings. The offsets are from the start of the encoder. */
typedef struct {
    uint32_t mtu, capacity;
    uint32_t extra; /* the earlier slice, or the one-way state */
    uint32_t signatures, entries, starts, ages, reply, size;
    uint32_t slice_bytes; /* from one slice's entries and starts to the other's */
} memory_plan;

static bool within(uint32_t value, uint32_t least, uint32_t most) {
    return value >= least && value <= most;
}

static bool is_one_way(const wzcam_settings *settings) {
    return WZ_LAST_MODE != WZCAM_FEEDBACK && settings->mode != WZCAM_FEEDBACK;
}

static uint32_t name_length(const char *name) {
    uint32_t length = 0;
    while (name && length <= WZCAM_MAX_NAME && name[length]) length++;
    return length;
}

wzcam_status wzcam_check_settings(const wzcam_settings *settings) {
    if (!within(settings->width, 16, 1920) || !within(settings->height, 16, 1088))
        return WZCAM_BAD_SIZE;
    if (settings->pixel_format > WZCAM_RGB565_BE) return WZCAM_BAD_FORMAT;
    if (settings->colour && settings->pixel_format == WZCAM_GRAY) return WZCAM_BAD_COLOUR;
    uint32_t row_bytes = wz_row_bytes(settings->pixel_format, settings->width);
    if (settings->stride && !within(settings->stride, row_bytes, MAX_STRIDE))
        return WZCAM_BAD_STRIDE;
    if (settings->qp > WZ_MAX_QP) return WZCAM_BAD_QP;
    if (settings->mtu && !within(settings->mtu, 64, WZCAM_MAX_MTU)) return WZCAM_BAD_MTU;
    uint32_t numerator = settings->rate_numerator, denominator = settings->rate_denominator;
    if ((numerator || denominator) &&
        !(within(numerator, 1, 65535) && within(denominator, 1, 65535)))
        return WZCAM_BAD_RATE;
    if (settings->capacity && !within(settings->capacity, 256, 65535)) return WZCAM_BAD_CAPACITY;
    if (settings->mode > WZ_LAST_MODE || settings->refresh > 255) return WZCAM_BAD_MODE;
#ifndef WZCAM_FEEDBACK_ONLY
    if (settings->expect_loss || settings->two_links) {
        if (!WZ_WANTS_ROBUST(settings) || settings->mode != WZCAM_ONE_WAY) return WZCAM_BAD_MODE;
        if (settings->expect_loss > WZ_MAX_EXPECTED_LOSS) return WZCAM_BAD_MODE;
    }
#endif
    if (is_one_way(settings)) {
        if (settings->overlap || settings->bitrate) return WZCAM_BAD_MODE;
        if (settings->mtu && settings->mtu < WZ_ONE_WAY_MIN_MTU) return WZCAM_BAD_MTU;
    }
    return name_length(settings->name) > WZCAM_MAX_NAME ? WZCAM_BAD_NAME : WZCAM_OK;
}

static void plan_memory(const wzcam_settings *settings, memory_plan *plan) {
    wz_grid grid;
    wz_grid_setup(&grid, settings->width, settings->height, settings->colour);
    uint32_t usual_capacity = 12 * grid.blocks < 1024 ? 1024 : wz_min(12 * grid.blocks, 65535);
    if (is_one_way(settings)) usual_capacity = wz_min(usual_capacity, WZ_ONE_WAY_CAPACITY);
    plan->capacity = settings->capacity ? settings->capacity : usual_capacity;
    plan->mtu = wz_mtu(settings);
    plan->extra = sizeof(wzcam_encoder);
    plan->signatures = plan->extra + settings->overlap * sizeof(wz_indices);
    if (is_one_way(settings)) plan->signatures += sizeof(wz_one_way);
    if (WZ_WANTS_ROBUST(settings))
        plan->signatures += (sizeof(wz_robust) + grid.blocks * sizeof(wz_outlook) + 3) & ~3u;
    plan->entries = plan->signatures + 4 * grid.blocks;
    plan->starts = plan->entries + 2 * plan->capacity;
    plan->slice_bytes = 2 * (plan->capacity + wz_min(grid.blocks, WZ_MAX_CODED_BLOCKS) + 1);
    plan->ages = plan->entries + (plan->slice_bytes << settings->overlap);
    plan->reply = plan->ages + wz_age_bytes(&grid) + WZ_FRAMING_ROOM;
    plan->size = plan->reply + plan->mtu + WZ_WRITER_SLACK;
}

size_t wzcam_memory_size(const wzcam_settings *settings) {
    if (wzcam_check_settings(settings)) return 0;
    memory_plan plan;
    plan_memory(settings, &plan);
    return plan.size + ALIGNMENT - 1;
}

size_t wzcam_frame_size(const wzcam_settings *settings) {
    if (wzcam_check_settings(settings)) return 0;
    wz_picture picture;
    wz_describe_picture(settings, &picture);
    return wz_picture_bytes(&picture, settings->colour);
}

static void keep_for_hello(wzcam_encoder *encoder, const wzcam_settings *settings) {
    bool rate_given = settings->rate_numerator;
    encoder->colour = settings->colour;
    encoder->full_range = wz_is_full_range(settings);
    encoder->qp = (uint8_t)settings->qp;
    encoder->rate_numerator = (uint16_t)(rate_given ? settings->rate_numerator : WZ_DEFAULT_RATE);
    encoder->rate_denominator = (uint16_t)(rate_given ? settings->rate_denominator : 1);
    encoder->build_id = settings->build_id;
    encoder->bitrate = settings->bitrate;
    encoder->name_length = (uint8_t)name_length(settings->name);
    for (uint32_t i = 0; i < encoder->name_length; i++)
        encoder->name[i] = (uint8_t)settings->name[i];
}

wzcam_status wzcam_setup(wzcam_encoder **result, const wzcam_settings *settings, void *memory,
                         size_t size, size_t *needed) {
    size_t least = wzcam_memory_size(settings);
    if (needed) *needed = least;
    *result = NULL;
    if (!least) return wzcam_check_settings(settings);
    if (!memory || size < least) return WZCAM_SHORT_MEMORY;

    memory_plan plan;
    plan_memory(settings, &plan);
    uint8_t *base = (uint8_t *)memory + (-(uintptr_t)memory & (ALIGNMENT - 1));
    for (uint8_t *byte = base; byte != base + plan.size; byte++) *byte = 0;

    wzcam_encoder *encoder = (void *)base;
    encoder->sequence = 7;
    encoder->reply = base + plan.reply;
    encoder->frame_size = (uint32_t)wzcam_frame_size(settings);
    keep_for_hello(encoder, settings);
    wzcam_deframer_setup(&encoder->deframer, encoder->serial_packet, WZ_MAX_REQUEST_BYTES);

    wz_slicer *slicer = &encoder->slicer;
    wz_describe_picture(settings, &slicer->picture);
    slicer->indices.capacity = plan.capacity;
    slicer->mtu = plan.mtu;
    slicer->header.data = slicer->header_data;
    slicer->header.limit = 8 * WZ_HEADER_BYTES;
    slicer->indices.entries = (void *)(base + plan.entries);
    slicer->indices.starts = (void *)(base + plan.starts);
    if (settings->overlap) {
        encoder->earlier = (void *)(base + plan.extra);
        encoder->earlier->capacity = plan.capacity;
        encoder->earlier->entries = (void *)(base + plan.entries + plan.slice_bytes);
        encoder->earlier->starts = (void *)(base + plan.starts + plan.slice_bytes);
    }
    slicer->selection.signatures = (void *)(base + plan.signatures);
    slicer->selection.ages = base + plan.ages;
    wz_grid_setup(&slicer->selection.grid, settings->width, settings->height, settings->colour);
    wz_selection_reset(&slicer->selection);
#ifndef WZCAM_FEEDBACK_ONLY
    if (is_one_way(settings)) {
        encoder->one_way = (void *)(base + plan.extra);
        wz_one_way_setup(encoder, settings);
    }
#endif
    *result = encoder;
    return WZCAM_OK;
}

const char *wzcam_status_text(wzcam_status status) {
    /* One string in the order of wzcam_status: a table of pointers would need relocating. */
    const char *text = "no error\0"
                       "the size must be from 16x16 to 1920x1088\0"
                       "unknown pixel format\0"
                       "a grey input has no colour\0"
                       "the stride must be from one row's bytes to 2^20\0"
                       "qp must be 0..51\0"
                       "mtu must be 64..1472 (one way, from 220)\0"
                       "both parts of the rate must be 1..65535\0"
                       "capacity must be 256..65535\0"
                       "the name must be at most 24 bytes\0"
                       "bad mode, refresh, overlap or bitrate\0"
                       "too little memory\0"
                       "the frame is too short\0"
                       "no frame is wanted now\0"
                       "unknown status";
    for (uint32_t skip = wz_min(status, WZCAM_FRAME_NOT_WANTED + 1); skip;) skip -= !*text++;
    return text;
}
