/* Saves an encoder across a sleep that loses RAM. The bytes are a header and a copy of its memory,
 * so they mean something only to the same build. */
#include "packets.h"
#include "turns.h"

#define LAYOUT 1 /* to be raised when saved fields change but their sizes do not */
#define REGIONS (5 + WZ_IS_JPEG(WZCAM_JPEG))

typedef struct {
    uint32_t check; /* of all that follows */
    uint32_t identity, ring_bytes;
} state_header;

typedef struct {
    void *start;
    uint32_t bytes;
} region;

/* Returns the size of the whole state. */
static uint32_t list_regions(const wzcam_encoder *given, uint32_t ring_bytes, region *regions) {
    wzcam_encoder *encoder = (wzcam_encoder *)(uintptr_t)given;
    wz_selection *selection = &encoder->slicer.selection;
    regions[0].start = &encoder->phase;
    regions[0].bytes = offsetof(wzcam_encoder, frame_size) - offsetof(wzcam_encoder, phase);
    regions[1].start = &selection->steering;
    regions[1].bytes = offsetof(wz_selection, signatures) - offsetof(wz_selection, steering);
    regions[2].start = selection->signatures;
    regions[2].bytes = 4 * selection->grid.blocks;
    regions[3].start = selection->ages;
    regions[3].bytes = wz_age_bytes(&selection->grid);
    regions[4].start = encoder->ring_words;
    regions[4].bytes = ring_bytes;
#ifndef WZCAM_NO_JPEG
    regions[5].start = &wz_jpeg_of(encoder)->bad_frames;
    regions[5].bytes = WZ_HAS_JPEG(encoder) ? sizeof(uint32_t) : 0;
#endif
    uint32_t size = sizeof(state_header);
    for (uint32_t i = 0; i < REGIONS; i++) size += regions[i].bytes;
    return size;
}

/* Each step can be undone, so a change to any one byte changes the sum. */
WZ_NOINLINE uint32_t checksum(const uint8_t *bytes, uint32_t length, uint32_t sum) {
    while (length--) sum = wz_mix(sum + *bytes++);
    return sum;
}

/* Tells settings and builds apart. The last stream's id is state, so it is left out. */
static uint32_t identity(const wzcam_encoder *encoder) {
    uint8_t description[WZ_DESCRIPTION_BYTES];
    uint32_t length = wz_describe(encoder, description);
    wz_clear(description + length - encoder->name_length - 2, 2);
    uint32_t build = (uint32_t)sizeof *encoder << 8 | LAYOUT << 4 | encoder->slicer.picture.format;
    return checksum(description, length, build << 8);
}

static uint32_t check_of(const uint8_t *state, uint32_t size) {
    return checksum(state + sizeof(uint32_t), size - sizeof(uint32_t), size);
}

size_t wzcam_state_size(const wzcam_encoder *encoder) {
    if (WZ_IS_ONE_WAY(encoder) || wzcam_holds_frame(encoder)) return 0;
    region regions[REGIONS];
    return list_regions(encoder, encoder->stream.ring.used, regions);
}

size_t wzcam_save(const wzcam_encoder *encoder, void *state, size_t size) {
    uint32_t needed = (uint32_t)wzcam_state_size(encoder);
    if (!needed || !state || size < needed) return 0;
    state_header header;
    header.identity = identity(encoder);
    header.ring_bytes = encoder->stream.ring.used;
    region regions[REGIONS];
    list_regions(encoder, header.ring_bytes, regions);
    uint8_t *out = (uint8_t *)state + sizeof header;
    for (uint32_t i = 0; i < REGIONS; out += regions[i++].bytes)
        wz_copy(out, regions[i].start, regions[i].bytes);
    header.check = 0;
    wz_copy(state, &header, sizeof header);
    header.check = check_of(state, needed);
    wz_copy(state, &header, sizeof header);
    return needed;
}

wzcam_status wzcam_resume(wzcam_encoder *encoder, const void *state, size_t size, uint32_t now_ms) {
    state_header header;
    if (WZ_IS_ONE_WAY(encoder) || !state || size < sizeof header) return WZCAM_BAD_STATE;
    wz_copy(&header, state, sizeof header);
    uint32_t room =
        wz_ring_memory(encoder->stream.ring.size, encoder->slicer.selection.grid.blocks);
    if (header.identity != identity(encoder) || header.ring_bytes > room) return WZCAM_BAD_STATE;
    region regions[REGIONS];
    uint32_t needed = list_regions(encoder, header.ring_bytes, regions);
    if (size < needed || header.check != check_of(state, needed)) return WZCAM_BAD_STATE;
    const uint8_t *in = (const uint8_t *)state + sizeof header;
    for (uint32_t i = 0; i < REGIONS; in += regions[i++].bytes)
        wz_copy(regions[i].start, in, regions[i].bytes);
    encoder->slicer.picture.data = encoder->answer.asks.data = NULL;
    encoder->bookmark.slice = NULL;
    encoder->talking = false;
    encoder->tries = 0;
    encoder->resumed = true;
    encoder->clock_ms = now_ms;
    wz_judge_rest(encoder);
    return WZCAM_OK;
}
