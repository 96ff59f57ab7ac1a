/* Checks settings, and lays an encoder out in the caller's memory. */
#include "../common/settings.h"
#include "packets.h"
#include "strips.h"

#define MAX_STRIDE (1u << 20)
#define ALIGNMENT sizeof(void *)
#define DAY_S 86400
#define MAX_LATENCY_MS 3600000
#define MIN_HEARTBEAT_MS 100
#define USUAL_HEARTBEAT 30 /* frames or latencies */
#define LEAST_USUAL_HEARTBEAT_MS 2000

/* What follows from valid settings. The offsets are from the start of the encoder. */
typedef struct {
    uint32_t mtu, capacity, ring;
    uint32_t one_way, signatures, ages, reply, size;
    uint32_t indices; /* the ring, or one packet's */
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
    if (!within(settings->width, 16, WZCAM_MAX_WIDTH) ||
        !within(settings->height, 16, WZCAM_MAX_HEIGHT))
        return WZCAM_BAD_SIZE;
    if (settings->pixel_format > WZ_LAST_FORMAT) return WZCAM_BAD_FORMAT;
    if (settings->colour && settings->pixel_format == WZCAM_GRAY) return WZCAM_BAD_COLOUR;
    uint32_t row_bytes = wz_row_bytes(settings->pixel_format, settings->width);
    if (settings->stride && !within(settings->stride, row_bytes, MAX_STRIDE))
        return WZCAM_BAD_STRIDE;
    if (settings->qp > WZ_MAX_QP) return WZCAM_BAD_QP;
    if (settings->mtu && !within(settings->mtu, WZ_MIN_MTU, WZCAM_MAX_MTU)) return WZCAM_BAD_MTU;
    uint32_t numerator = settings->rate_numerator, denominator = settings->rate_denominator;
    uint32_t longest_s = is_one_way(settings) ? 65535 : DAY_S;
    if ((numerator || denominator) &&
        !(within(numerator, 1, 65535) && within(denominator, 1, longest_s)))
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
        if (settings->latency_ms || settings->heartbeat_ms || settings->ring) return WZCAM_BAD_MODE;
    }
    uint32_t rows = settings->strip_rows;
    if (rows && (rows & (settings->colour ? 15 : 7) || rows > settings->height ||
                 is_one_way(settings) || WZ_IS_JPEG(settings->pixel_format)))
        return WZCAM_BAD_STRIPS;
    if (settings->latency_ms > MAX_LATENCY_MS) return WZCAM_BAD_LATENCY;
    if (settings->heartbeat_ms && !within(settings->heartbeat_ms, MIN_HEARTBEAT_MS, 1000 * DAY_S))
        return WZCAM_BAD_LATENCY;
    if (settings->ring && !within(settings->ring, WZ_MIN_RING, WZCAM_MAX_RING))
        return WZCAM_BAD_RING;
    return name_length(settings->name) > WZCAM_MAX_NAME ? WZCAM_BAD_NAME : WZCAM_OK;
}

static uint32_t interval_ms(const wzcam_settings *settings) {
    if (!settings->rate_numerator) return 1000 / WZ_DEFAULT_RATE;
    return wz_divide(1000 * settings->rate_denominator, settings->rate_numerator);
}

/* Room for the frames that wait for the radio, and as many that wait for the host's word. */
static uint32_t ring_for_latency(const wzcam_settings *settings, uint32_t blocks) {
    /* What a block of a moving scene packs into, by (qp + 4) div 6. */
    static const uint8_t block_bytes[] = {64, 64, 56, 44, 28, 16, 8, 6, 4, 3};
    uint32_t frames =
        wz_min(wz_divide(settings->latency_ms, wz_max(interval_ms(settings), 1)), 512);
    uint32_t frame_bytes = blocks * block_bytes[(settings->qp + 4) * 43 >> 8] + 160;
    return wz_min(frame_bytes, WZCAM_MAX_RING) * (2 * frames + 4);
}

static void plan_memory(const wzcam_settings *settings, memory_plan *plan) {
    wz_grid grid;
    wz_grid_setup(&grid, settings->width, settings->height, settings->colour);
    uint32_t usual_capacity = 12 * grid.blocks < 1024 ? 1024 : wz_min(12 * grid.blocks, 65535);
    if (is_one_way(settings)) usual_capacity = wz_min(usual_capacity, WZ_ONE_WAY_CAPACITY);
    plan->capacity = settings->capacity ? settings->capacity : usual_capacity;
    plan->mtu = wz_mtu(settings);
    uint32_t index_bytes = 2 * (plan->capacity + wz_min(grid.blocks, WZ_MAX_CODED_BLOCKS) + 1);
    plan->ring = index_bytes;
    plan->one_way = sizeof(wzcam_encoder) + (settings->strip_rows ? sizeof(wz_strips) : 0);
    if (WZ_IS_JPEG(settings->pixel_format)) {
        plan->one_way += sizeof(wz_jpeg) + wz_jpeg_extra_bytes(&grid);
        if (!settings->capacity)
            plan->ring = wz_min(index_bytes, wz_max(WZ_JPEG_RING, 2 * grid.blocks));
    }
    plan->ring = wz_max(plan->ring << settings->overlap, WZ_MIN_RING);
    if (settings->latency_ms)
        plan->ring = wz_max(plan->ring, ring_for_latency(settings, grid.blocks));
    plan->ring = (settings->ring ? settings->ring : wz_min(plan->ring, WZCAM_MAX_RING)) & ~3u;
    plan->signatures = plan->one_way;
    if (is_one_way(settings)) plan->signatures += sizeof(wz_one_way);
    if (WZ_WANTS_ROBUST(settings))
        plan->signatures += (sizeof(wz_robust) + grid.blocks * sizeof(wz_outlook) + 3) & ~3u;
    plan->indices = plan->signatures + 4 * grid.blocks;
    if (!is_one_way(settings)) index_bytes = wz_ring_memory(plan->ring, grid.blocks);
    plan->ages = plan->indices + index_bytes;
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
    if (WZ_IS_JPEG(settings->pixel_format)) return 1;
    wz_picture picture;
    wz_describe_picture(settings, &picture);
    if (settings->strip_rows) picture.height = settings->strip_rows;
    return wz_picture_bytes(&picture, settings->colour);
}

static void keep_for_hello(wzcam_encoder *encoder, const wzcam_settings *settings) {
    bool rate_given = settings->rate_numerator;
    encoder->colour = settings->colour;
    encoder->full_range = wz_is_full_range(settings);
    encoder->qp = (uint8_t)settings->qp;
    encoder->rate_numerator = rate_given ? settings->rate_numerator : WZ_DEFAULT_RATE;
    encoder->rate_denominator = rate_given ? settings->rate_denominator : 1;
    encoder->build_id = settings->build_id;
    encoder->bitrate = settings->bitrate;
    encoder->name_length = (uint8_t)name_length(settings->name);
    wz_copy(encoder->name, settings->name, encoder->name_length);
}

static uint32_t heartbeat_ms(const wzcam_settings *settings) {
    if (settings->heartbeat_ms) return settings->heartbeat_ms;
    uint32_t usual_ms = USUAL_HEARTBEAT * wz_max(settings->latency_ms, interval_ms(settings));
    return wz_min(wz_max(usual_ms, LEAST_USUAL_HEARTBEAT_MS), 1000 * DAY_S);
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
    wz_clear(base, plan.size);

    wzcam_encoder *encoder = (void *)base;
    encoder->latency_ms = settings->latency_ms;
    encoder->heartbeat_ms = heartbeat_ms(settings);
    encoder->ring_words = (void *)(base + plan.indices);
    encoder->stream.ring.size = plan.ring;
    encoder->reply = base + plan.reply;
    encoder->frame_size = (uint32_t)wzcam_frame_size(settings);
    keep_for_hello(encoder, settings);
    wzcam_deframer_setup(&encoder->deframer, encoder->serial_packet, WZ_MAX_REPLY_BYTES);

    wz_slicer *slicer = &encoder->slicer;
    wz_describe_picture(settings, &slicer->picture);
    slicer->mtu = (uint16_t)plan.mtu;
    slicer->strip_rows = (uint8_t)(settings->strip_rows >> 3);
    slicer->selection.signatures = (void *)(base + plan.signatures);
    slicer->selection.ages = base + plan.ages;
    wz_grid_setup(&slicer->selection.grid, settings->width, settings->height, settings->colour);
    wz_selection_reset(&slicer->selection);
    if (WZ_HAS_JPEG(encoder)) wz_jpeg_setup(wz_jpeg_of(encoder), &slicer->selection);
#ifndef WZCAM_FEEDBACK_ONLY
    if (is_one_way(settings)) {
        slicer->indices.capacity = plan.capacity;
        slicer->indices.entries = (void *)(base + plan.indices);
        slicer->indices.starts = slicer->indices.entries + plan.capacity;
        encoder->one_way = (void *)(base + plan.one_way);
        wz_one_way_setup(encoder, settings);
    }
#endif
    *result = encoder;
    return WZCAM_OK;
}
