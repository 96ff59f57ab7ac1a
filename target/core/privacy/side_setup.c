#include "stage.h"

#include "../common/bytes.h"
#include "../common/settings.h"
#include "../seal/aead.h"

#define ALIGNMENT 8
#define LONGEST_QUEUE (UINT32_C(1) << 26)
#define FEEDBACK_KEY_PERIOD 512

static uint32_t blocks_of(const wzcam_settings *video, uint32_t log2) {
    uint32_t blocks = 0;
    for (uint32_t plane = 0; plane < (video->colour ? 3u : 1u); plane++)
        blocks += wz_side_area(video->width, video->height, plane, log2);
    return blocks;
}

static uint32_t slots_of(const wzcam_settings *video, const wzcam_privacy_settings *settings) {
    return video->mode == WZCAM_ONE_WAY ? 0 : blocks_of(video, settings->history);
}

static uint32_t queue_of(const wzcam_settings *video, const wzcam_privacy_settings *settings) {
    uint32_t least = 4 * (wz_mtu(video) + WZ_SIDE_SLACK);
    if (settings->queue_bytes || !video->latency_ms) return wz_max(settings->queue_bytes, least);
    /* For the frames that wait for the radio, and as many that wait for the host's word. A busy
     * tenth of the picture takes under a byte for each of the picture's blocks. */
    uint32_t interval_ms = video->rate_numerator
                               ? wz_divide(1000 * video->rate_denominator, video->rate_numerator)
                               : 1000 / WZ_DEFAULT_RATE;
    uint32_t frames = wz_min(wz_divide(video->latency_ms, wz_max(interval_ms, 1)), 256);
    return least + (2 * frames + 4) * (blocks_of(video, WZCAM_WHOLE_HISTORY) + WZ_SIDE_SLACK);
}

size_t wzcam_privacy_memory_size(const wzcam_settings *video,
                                 const wzcam_privacy_settings *settings) {
    if (wzcam_check_settings(video) || video->pixel_format == WZCAM_JPEG || video->strip_rows ||
        wz_is_large(video->width, video->height) || settings->protection > WZCAM_PERMUTE ||
        settings->queue_bytes > LONGEST_QUEUE || settings->history > WZCAM_WHOLE_HISTORY)
        return 0;
    return ALIGNMENT + sizeof(wzcam_privacy) + 5 * blocks_of(video, WZCAM_WHOLE_HISTORY) +
           sizeof(wz_side_slot) * slots_of(video, settings) + wz_mtu(video) + WZ_SIDE_OVERRUN +
           queue_of(video, settings);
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
    uint32_t blocks = blocks_of(video, WZCAM_WHOLE_HISTORY), slots = slots_of(video, settings);
    wz_side_fill(start, sizeof *privacy + 5 * blocks + sizeof(wz_side_slot) * slots, 0, 0);
    privacy->history = (uint8_t)settings->history;
    privacy->slot_count = slots;
    wz_describe_picture(video, &privacy->picture);
    privacy->frame_size = (uint32_t)wzcam_frame_size(video);
    privacy->mtu = (uint16_t)wz_mtu(video);
    privacy->latency_ms = video->latency_ms;
    privacy->leads = privacy->muted = video->latency_ms;
    privacy->mode = (uint8_t)video->mode;
    privacy->key_period = video->mode == WZCAM_FEEDBACK  ? FEEDBACK_KEY_PERIOD
                          : video->refresh               ? (uint16_t)video->refresh
                          : video->mode == WZCAM_ONE_WAY ? WZ_LIVE_REFRESH
                                                         : WZ_STORED_REFRESH;
    privacy->protection = (uint8_t)settings->protection;
    privacy->next_qp = (uint8_t)wz_min(video->qp + 2, 51);
    privacy->colour = video->colour;
    privacy->fresh = true;
    privacy->signatures = (uint32_t *)(void *)(privacy + 1);
    privacy->slots = (wz_side_slot *)(void *)(privacy->signatures + blocks);
    privacy->ages = (uint8_t *)(privacy->slots + slots);
    privacy->body = privacy->ages + blocks;
    privacy->queue.bytes = privacy->body + privacy->mtu + WZ_SIDE_OVERRUN;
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
    case WZCAM_PRIVACY_MANY_REGIONS: return "too many private regions: 16, or (mtu - 34) / 4";
    case WZCAM_PRIVACY_NOT_READY: return "the privacy stage is not ready for a frame";
    case WZCAM_PRIVACY_WORN_OUT: return "the boot id is used up: set up again with a new one";
    }
    return "unknown status";
}
