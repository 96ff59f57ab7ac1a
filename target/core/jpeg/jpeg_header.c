#include "jpeg_header.h"

#ifndef WZCAM_NO_JPEG

#include "../common/bytes.h"

#define MOST_LEADING_BYTES 16 /* an SPI module's first byte may be a dummy */

enum { BASELINE = 0xC0, EXTENDED, HUFFMAN_TABLES = 0xC4, LAST_FRAME_KIND = 0xCF };
enum { START = 0xD8, END, SCAN, QUANTISERS, RESTART_INTERVAL = 0xDD, ADOBE = 0xEE };

/* Where the file has each thing, or NULL. Nothing is built until the scan says what it needs, so
 * a file of many tables takes no longer than any other of its length. */
typedef struct {
    const uint8_t *frame, *steps[4], *codes[4];
    uint32_t restart_interval;
    bool is_rgb;
} segments;

static uint32_t two_bytes(const uint8_t *bytes) { return (uint32_t)bytes[0] << 8 | bytes[1]; }

static wzcam_status note_quantisers(segments *found, const uint8_t *at, uint32_t length) {
    for (; length; length -= 65, at += 65) {
        if (*at >> 4 == 1) return WZCAM_JPEG_UNSUPPORTED; /* steps of 16 bits */
        if (*at > 3 || length < 65) return WZCAM_JPEG_DAMAGED;
        found->steps[*at] = at + 1;
    }
    return WZCAM_OK;
}

static wzcam_status note_codes(segments *found, const uint8_t *at, uint32_t length) {
    for (uint32_t size; length; length -= size, at += size) {
        if (length < 17 || *at & ~0x13) return WZCAM_JPEG_DAMAGED;
        size = 1 + wz_huffman_bytes(at + 1);
        if (size > wz_min(length, 17 + 256)) return WZCAM_JPEG_DAMAGED;
        if (*at & 2) return WZCAM_JPEG_UNSUPPORTED;
        found->codes[2 * (*at & 1) + (*at >> 4)] = at + 1;
    }
    return WZCAM_OK;
}

static wzcam_status note_frame(segments *found, const wz_picture *picture, const uint8_t *at,
                               uint32_t length) {
    if (found->frame || length < 9 || length != 6 + 3u * at[5]) return WZCAM_JPEG_DAMAGED;
    if (at[0] != 8 || (at[5] != 1 && at[5] != 3)) return WZCAM_JPEG_UNSUPPORTED;
    if (two_bytes(at + 1) != picture->height || two_bytes(at + 3) != picture->width)
        return WZCAM_JPEG_OTHER_SIZE;
    found->frame = at;
    return WZCAM_OK;
}

static wzcam_status note_segment(segments *found, const wz_picture *picture, uint32_t marker,
                                 const uint8_t *at, uint32_t length) {
    if (marker == QUANTISERS) return note_quantisers(found, at, length);
    if (marker == HUFFMAN_TABLES) return note_codes(found, at, length);
    if (marker <= EXTENDED) return note_frame(found, picture, at, length);
    if (marker <= LAST_FRAME_KIND)
        return (marker & 3) == 2 ? WZCAM_JPEG_PROGRESSIVE : WZCAM_JPEG_UNSUPPORTED;
    if (marker == RESTART_INTERVAL) {
        if (length != 2) return WZCAM_JPEG_DAMAGED;
        found->restart_interval = two_bytes(at);
    }
    if (marker == ADOBE && length >= 12 && two_bytes(at) == ('A' << 8 | 'd'))
        found->is_rgb = !at[11];
    return WZCAM_OK;
}

/* `described` and `scanned` are the component's bytes in the frame's header and in the scan's. */
static wzcam_status take_component(wz_jpeg *jpeg, const segments *found, uint32_t plane,
                                   const uint8_t *described, const uint8_t *scanned) {
    wz_jpeg_component *component = jpeg->planes + plane;
    /* A lone component's MCU is one block, whatever it says. */
    uint32_t sampling = jpeg->components == 1 ? 0x11 : described[1], codes = scanned[1];
    if (described[0] != scanned[0] || described[2] > 3 || !found->steps[described[2]])
        return WZCAM_JPEG_DAMAGED;
    if ((sampling - 0x11) & ~0x11u || codes & ~0x11u) return WZCAM_JPEG_UNSUPPORTED;
    component->across = (uint8_t)(sampling >> 4);
    component->down = sampling & 15;
    component->last_dc = 0;
    component->first_slot = jpeg->slots;
    for (uint32_t left = component->across * component->down; left; left--)
        jpeg->owners[jpeg->slots++] = component;

    const uint8_t *steps = found->steps[described[2]];
    for (uint32_t position = 0; position < 64; position++) {
        if (!steps[position]) return WZCAM_JPEG_DAMAGED;
        if (steps[position] == component->steps[position]) continue;
        component->steps[position] = steps[position];
        jpeg->weighed_for[plane] = 0;
    }
    uint32_t dc = 2 * (codes >> 4), ac = 2 * (codes & 1) + 1;
    component->dc = wz_huffman_use(&jpeg->huffman, dc, found->codes[dc]);
    component->ac = wz_huffman_use(&jpeg->huffman, ac, found->codes[ac]);
    if (!component->dc || !component->ac) return WZCAM_JPEG_DAMAGED;
    component->dc_lookup = component->dc->lookup;
    component->ac_lookup = component->ac->lookup;
    return WZCAM_OK;
}

static wzcam_status take_scan(wz_jpeg *jpeg, const segments *found, const uint8_t *at,
                              uint32_t length) {
    const uint8_t *frame = found->frame;
    if (!frame || !length || length != 4 + 2u * at[0]) return WZCAM_JPEG_DAMAGED;
    if (at[0] != frame[5]) return WZCAM_JPEG_UNSUPPORTED; /* a scan for each component */
    jpeg->components = at[0];
    jpeg->slots = 0;
    for (uint32_t plane = 0; plane < jpeg->components; plane++) {
        wzcam_status status =
            take_component(jpeg, found, plane, frame + 6 + 3 * plane, at + 1 + 2 * plane);
        if (status) return status;
    }
    const wz_jpeg_component *luma = jpeg->planes, *chroma = luma + 1;
    if (jpeg->components == 3) {
        if (found->is_rgb || (frame[6] == 'R' && frame[9] == 'G') || frame[10] != frame[13] ||
            chroma->across > luma->across || chroma->down > luma->down)
            return WZCAM_JPEG_UNSUPPORTED;
        jpeg->halve_across = chroma->across == luma->across;
        jpeg->halve_down = chroma->down == luma->down;
    }
    const wz_grid *grid = &jpeg->selection->grid;
    jpeg->mcu_columns = (grid->columns[0] + luma->across - 1) >> (luma->across - 1);
    jpeg->mcu_rows = (grid->rows[0] + luma->down - 1) >> (luma->down - 1);
    jpeg->restart_interval = found->restart_interval;
    jpeg->reader.next = at + length;
    return WZCAM_OK;
}

wzcam_status wz_jpeg_read_header(wz_jpeg *jpeg, const wz_picture *picture) {
    const uint8_t *at = jpeg->file, *end = at + jpeg->length;
    for (;; at++) {
        if (end - at < 2 || at - jpeg->file > MOST_LEADING_BYTES) return WZCAM_JPEG_DAMAGED;
        if (two_bytes(at) == (0xFF00 | START)) break;
    }
    segments found;
    wz_clear(&found, sizeof found);
    for (at += 2;;) {
        if (end - at < 4) return WZCAM_JPEG_DAMAGED;
        uint32_t marker = at[1], length = two_bytes(at + 2);
        if (!at[0] || two_bytes(at) == 0xFFFF) { /* padding */
            at++;
            continue;
        }
        bool is_bare = marker < BASELINE || (marker > LAST_FRAME_KIND && marker <= END);
        if (at[0] != 0xFF || is_bare || length < 2 || length > (uint32_t)(end - at) - 2)
            return WZCAM_JPEG_DAMAGED;
        if (marker == SCAN) return take_scan(jpeg, &found, at + 4, length - 2);
        wzcam_status status = note_segment(&found, picture, marker, at + 4, length - 2);
        if (status) return status;
        at += 2 + length;
    }
}

#endif
