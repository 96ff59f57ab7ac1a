/* Sets the module up, and takes each frame through its packets. */
#include "../codes/crc.h"
#include "../common/settings.h"
#include "layer_base.h"
#include "layer_coder.h"
#include "wzcam_layers.h"

#define FIRST_BYTES 0x8310 /* one way, version 1 */
#define BASE_OVERHEAD 30
#define NAME_EVERY 8 /* frames with a base */
#define BETWEEN_RISE 3 /* of the qp, for a frame that nothing is built on */
#define ENDS 4
#define ALIGNMENT 8

enum { BASE = 8, FIRST_PART, NAME = 14, END };

struct wzcam_layers {
    wz_layer_coder coder;
    wz_base base;
    wz_sheet sheets[2]; /* at the base's size, and under a spatial layer at full size */
    uint32_t qp, layers, base_parity_q4, mtu, frame_size, format_bits, rate, build_id;
    uint32_t stream, keys, key_number, number, time_ms, frames_captured;
    uint32_t parts_left, ends_left; /* a bit for each part; a count */
    uint32_t name_length;
    bool name_due, ended;
    uint8_t name[WZCAM_MAX_NAME];
    uint8_t *packet;
};

static wzcam_status check(const wzcam_settings *settings, const wzcam_layer_setup *setup) {
    wzcam_status status = wzcam_check_settings(settings);
    if (status) return status;
    if (settings->mode == WZCAM_FEEDBACK || setup->layers > 7 || setup->base_parity_q4 > 16 ||
        setup->strength_q4 < 8 || setup->strength_q4 > 64)
        return WZCAM_BAD_MODE;
    if (settings->pixel_format == WZCAM_JPEG) return WZCAM_BAD_FORMAT;
    if (wz_is_large(settings->width, settings->height)) return WZCAM_BAD_SIZE;
    bool too_small = wz_min(settings->width, settings->height) < 32;
    return setup->layers & WZCAM_LAYER_SPATIAL && too_small ? WZCAM_BAD_SIZE : WZCAM_OK;
}

/* Sets the sheet up, and returns how many signatures it keeps. */
static uint32_t plan_sheet(wz_sheet *sheet, const wzcam_settings *settings, uint32_t layers,
                           bool upper) {
    bool spatial = layers & WZCAM_LAYER_SPATIAL;
    wz_sheet_setup(sheet, settings->width, settings->height, settings->colour, spatial && !upper);
    if (!(layers & WZCAM_LAYER_TEMPORAL) || (upper && !spatial)) return 0;
    return sheet->width * (sheet->rows + sheet->chroma_rows);
}

size_t wzcam_layers_memory_size(const wzcam_settings *settings, const wzcam_layer_setup *setup) {
    if (check(settings, setup)) return 0;
    wz_sheet sheet;
    uint32_t signatures = plan_sheet(&sheet, settings, setup->layers, false);
    signatures += plan_sheet(&sheet, settings, setup->layers, true);
    return ALIGNMENT - 1 + sizeof(wzcam_layers) + 4 * signatures + wz_mtu(settings) +
           WZ_WRITER_SLACK;
}

static void describe(wzcam_layers *self, const wzcam_settings *settings) {
    uint32_t full_range = wz_is_full_range(settings);
    wz_describe_picture(settings, &self->coder.picture);
    self->format_bits = settings->width << 19 | settings->height << 8 |
                        (uint32_t)settings->colour << 7 | full_range << 6 | settings->qp;
    self->rate = settings->rate_numerator << 16 | settings->rate_denominator;
    if (!self->rate) self->rate = WZ_DEFAULT_RATE << 16 | 1;
    self->frame_size = (uint32_t)wzcam_frame_size(settings);
    self->mtu = wz_mtu(settings);
    self->build_id = settings->build_id;
    self->name_length = 0;
    for (const char *letter = settings->name; letter && *letter; letter++)
        self->name[self->name_length++] = (uint8_t)*letter;
}

wzcam_status wzcam_layers_setup(wzcam_layers **layers, const wzcam_settings *settings,
                                const wzcam_layer_setup *setup, void *memory, size_t size) {
    *layers = NULL;
    wzcam_status status = check(settings, setup);
    if (status) return status;
    if (!memory || size < wzcam_layers_memory_size(settings, setup)) return WZCAM_SHORT_MEMORY;
    wzcam_layers *self = (void *)((uint8_t *)memory + (-(uintptr_t)memory & (ALIGNMENT - 1)));
    uint32_t *spare = (uint32_t *)(self + 1);
    for (uint32_t upper = 0; upper < 2; upper++) {
        uint32_t count = plan_sheet(self->sheets + upper, settings, setup->layers, upper);
        self->sheets[upper].signatures = count ? spare : NULL;
        spare += count;
    }
    self->packet = (uint8_t *)spare;
    describe(self, settings);
    wz_layer_coder_setup(&self->coder, setup->strength_q4, settings->mode == WZCAM_STORED);
    self->qp = settings->qp;
    self->layers = setup->layers;
    self->base_parity_q4 = setup->base_parity_q4;
    self->stream = self->keys = self->parts_left = self->ends_left = 0;
    self->base.index = self->base.end = 0;
    self->name_due = self->ended = false;
    *layers = self;
    return WZCAM_OK;
}

bool wzcam_layers_wants_base(const wzcam_layers *self, uint32_t number) {
    return !(self->layers & WZCAM_LAYER_TEMPORAL && self->keys && number == self->key_number + 1);
}

static uint32_t stream_of(const wz_picture *picture, uint32_t time_ms) {
    const uint8_t *row = picture->data + picture->stride * (picture->height >> 1);
    for (uint32_t x = 0; x < picture->width; x++) time_ms = wz_mix(time_ms + row[x] + 1);
    return time_ms >> 16;
}

wzcam_status wzcam_layers_submit(wzcam_layers *self, const void *pixels, size_t size,
                                 const void *base, size_t base_size, uint32_t number,
                                 uint32_t time_ms) {
    bool key = base && base_size, spatial = self->layers & WZCAM_LAYER_SPATIAL;
    if (self->ended || self->parts_left || self->base.index != self->base.end)
        return WZCAM_FRAME_NOT_WANTED;
    if (!pixels || size < self->frame_size || (!key && wzcam_layers_wants_base(self, number)))
        return WZCAM_SHORT_FRAME;
    if (base_size > WZCAM_MAX_BASE_BYTES) return WZCAM_BAD_SIZE;
    self->coder.picture.data = pixels;
    self->number = number;
    self->time_ms = time_ms;
    wz_layer_coder_set_qp(&self->coder, wz_min(self->qp + (key ? 0 : BETWEEN_RISE), WZ_MAX_QP));
    if (!key) {
        self->parts_left = 1u << WZ_TEMPORAL | (uint32_t)spatial << WZ_SPATIAL_BETWEEN;
        return WZCAM_OK;
    }
    if (!self->keys) self->stream = stream_of(&self->coder.picture, time_ms);
    self->name_due = !(self->keys++ & (NAME_EVERY - 1));
    self->key_number = number;
    self->parts_left = self->layers & (1u << WZ_QUALITY | 1u << WZ_SPATIAL);
    wz_base_start(&self->base, base, (uint32_t)base_size, self->mtu - BASE_OVERHEAD,
                  self->base_parity_q4);
    for (const wz_sheet *sheet = self->sheets; sheet != self->sheets + 2; sheet++)
        if (sheet->signatures) wz_keep_signatures(&self->coder, sheet);
    return WZCAM_OK;
}

void wzcam_layers_end(wzcam_layers *self, uint32_t frames_captured) {
    if (self->ended) return;
    self->ended = true;
    self->ends_left = ENDS;
    self->frames_captured = frames_captured;
}

static void put_header(const wzcam_layers *self, uint32_t kind, wz_writer *writer) {
    wz_put(writer, (FIRST_BYTES | kind) << 16 | self->stream, 32);
    wz_put(writer, kind == END ? self->frames_captured : self->number, 32);
}

static void put_piece(wzcam_layers *self, wz_writer *writer) {
    put_header(self, BASE, writer);
    wz_put(writer, self->format_bits, 30);
    wz_put(writer, self->layers << 20 | self->base.length, 23);
    wz_put(writer, self->base.size, 11);
    wz_put(writer, self->rate, 32);
    wz_put(writer, self->time_ms, 32);
    wz_put(writer, self->base.index, 16);
    writer->bits += 8 * wz_base_next(&self->base, writer->data + (writer->bits >> 3));
}

size_t wzcam_layers_poll(wzcam_layers *self, const uint8_t **packet) {
    wz_writer writer = {self->packet, 0, 8 * (self->mtu - WZ_CRC32_BYTES)};
    if (self->name_due) {
        self->name_due = false;
        put_header(self, NAME, &writer);
        wz_put(&writer, self->build_id, 32);
        wz_put_bits(&writer, self->name, 0, 8 * self->name_length);
    } else if (self->base.index != self->base.end) {
        put_piece(self, &writer);
    } else if (self->parts_left) {
        wz_part part = (wz_part)(wz_bit_length(self->parts_left & -self->parts_left) - 1);
        put_header(self, FIRST_PART + part, &writer);
        if (wz_code_part(&self->coder, self->sheets + (part & 1), part, &writer))
            self->parts_left &= self->parts_left - 1;
    } else if (self->ends_left) {
        self->ends_left--;
        put_header(self, END, &writer);
    } else {
        return 0;
    }
    uint32_t length = wz_writer_finish(&writer);
    wz_store_big_endian(self->packet + length, wz_crc32(self->packet, length));
    *packet = self->packet;
    return length + WZ_CRC32_BYTES;
}
