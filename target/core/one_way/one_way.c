#include "one_way_blocks.h"

#ifndef WZCAM_FEEDBACK_ONLY

#include "../codes/crc.h"
#include "../common/settings.h"

#define ONE_WAY 0x83
#define LIVE_ENDS 4 /* nothing confirms an END, and a host that misses it has to wait */
#define MAX_GAP 65535

enum { BLOCKS, NAME, END, DESCRIPTION = 4 /* and 5 */, NAME_ON_TWO_LINKS = 6 };

static void start_packet(const wzcam_encoder *encoder, wz_writer *writer, uint32_t kind,
                         uint32_t number) {
    const wz_one_way *state = encoder->one_way;
#ifndef WZCAM_NO_ROBUST
    if (state->robust)
        state->robust->polled_on = (kind & ~1u) == DESCRIPTION ? (uint8_t)(1 + (kind & 1)) : 3;
#endif
    writer->data = encoder->reply;
    writer->bits = 0;
    writer->limit = 8 * (encoder->slicer.mtu - WZ_CRC32_BYTES);
    const wz_picture *picture = &encoder->slicer.picture;
    uint32_t large = wz_is_large(picture->width, picture->height);
    wz_put(writer, ONE_WAY << 8 | (1 + large) << 4 | kind, 16);
    wz_put(writer, state->stream, 24);
    wz_put(writer, picture->width, 11 + large);
    wz_put(writer, picture->height, 11 + large);
    wz_put(writer, encoder->colour, 1);
    wz_put(writer, encoder->full_range, 1);
    wz_put(writer, state->policy.stored, 1);
    wz_put(writer, encoder->qp, 6);
    wz_put_golomb(writer, state->policy.refresh - 1u, 4);
    wz_put_golomb(writer, encoder->rate_numerator - 1u, 4);
    wz_put_golomb(writer, encoder->rate_denominator - 1u, 0);
    wz_put(writer, number, 32);
}

static void finish_packet(wzcam_encoder *encoder, wz_writer *writer) {
    uint32_t length = wz_writer_finish(writer);
    writer->limit += 8 * WZ_CRC32_BYTES;
    wz_put(writer, wz_crc32(encoder->reply, length), 32);
    encoder->reply_length = length + WZ_CRC32_BYTES;
}

static void send_name(wzcam_encoder *encoder) {
    wz_writer writer;
    uint32_t kind = WZ_HAS_TWO_LINKS(encoder->one_way) ? NAME_ON_TWO_LINKS : NAME;
    start_packet(encoder, &writer, kind, encoder->one_way->number);
    wz_put(&writer, encoder->build_id, 32);
    wz_put(&writer, encoder->name_length, 5);
    wz_put_bits(&writer, encoder->name, 0, 8u * encoder->name_length);
    finish_packet(encoder, &writer);
    encoder->one_way->name_due = false;
}

static void rewind_frame(wzcam_encoder *encoder) {
    wz_place *place = &encoder->slicer.place;
    place->plane = place->column = place->row = 0;
    encoder->one_way->sent = 0;
}

static void send_blocks(wzcam_encoder *encoder) {
    wz_one_way *state = encoder->one_way;
    wz_writer writer;
    uint32_t kind = BLOCKS;
#ifndef WZCAM_NO_ROBUST
    if (WZ_HAS_TWO_LINKS(state)) kind = DESCRIPTION + (uint32_t)state->robust->link;
#endif
    start_packet(encoder, &writer, kind, state->number);
    wz_put(&writer, state->time_ms, 32);
    wz_put_golomb(&writer, state->gap, 0);
    wz_put(&writer, (uint32_t)state->policy.qps[0] << 6 | state->policy.qps[1], 12);
    wz_put_golomb(&writer, state->sent, 4);
    wz_put_blocks(encoder, &writer);
    finish_packet(encoder, &writer);
    if (state->sent < state->policy.blocks) return;
#ifndef WZCAM_NO_ROBUST
    if (kind == DESCRIPTION) {
        state->robust->link = 1;
        rewind_frame(encoder);
        return;
    }
#endif
    encoder->slicer.picture.data = NULL;
    encoder->phase = WZ_WAITING;
}

static void send_end(wzcam_encoder *encoder) {
    wz_one_way *state = encoder->one_way;
    wz_writer writer;
    start_packet(encoder, &writer, END, encoder->frames_captured);
    finish_packet(encoder, &writer);
    if (++state->ends_sent == LIVE_ENDS || state->policy.stored) encoder->phase = WZ_FINISHED;
}

/* A board has no random numbers to give, but no two first frames are alike. */
static uint32_t stream_id(const wzcam_encoder *encoder, uint32_t time_ms) {
    const wz_picture *picture = &encoder->slicer.picture;
    uint32_t middle = (picture->height >> 1) * picture->stride, count = picture->width;
    if (WZ_HAS_JPEG(encoder)) {
        middle = wz_jpeg_of(encoder)->length >> 1;
        count = wz_min(count, middle);
    }
    uint32_t hash = time_ms;
    for (uint32_t i = 0; i < count; i++) hash = wz_mix(hash + picture->data[middle + i] + 1);
    return hash >> 8;
}

void wz_one_way_setup(wzcam_encoder *encoder, const wzcam_settings *settings) {
    uint32_t refresh = settings->refresh;
#ifndef WZCAM_NO_ROBUST
    if (WZ_WANTS_ROBUST(settings)) {
        wz_robust *robust = encoder->one_way->robust = (void *)(encoder->one_way + 1);
        robust->links = 1 + settings->two_links;
        robust->loss_q8 = (uint8_t)(settings->expect_loss * 41 >> 4);
        if (!refresh) refresh = WZ_ROBUST_REFRESH;
    }
#endif
    wz_policy_setup(&encoder->one_way->policy, encoder->slicer.selection.grid.blocks, settings->qp,
                    refresh, settings->mode == WZCAM_STORED);
    encoder->phase = WZ_WAITING;
}

void wz_one_way_submit(wzcam_encoder *encoder, const uint8_t *pixels, uint32_t number,
                       uint32_t time_ms) {
    wz_one_way *state = encoder->one_way;
    encoder->slicer.picture.data = pixels;
    encoder->phase = WZ_HOLDING;
    wz_policy_start_frame(&state->policy);
    if (state->policy.key) {
        state->stream = stream_id(encoder, time_ms);
        state->number = number;
    } else {
        uint32_t missed = number - state->number - 1;
        state->gap = missed >> 31 ? 0 : wz_min(missed, MAX_GAP);
        state->number += state->gap + 1;
    }
    state->time_ms = time_ms;
    state->name_due = !state->policy.turn;
    rewind_frame(encoder);
#ifndef WZCAM_NO_ROBUST
    if (state->robust) wz_robust_plan(encoder);
#endif
}

void wz_one_way_produce(wzcam_encoder *encoder) {
    if (encoder->one_way->name_due)
        send_name(encoder);
    else if (encoder->phase == WZ_HOLDING)
        send_blocks(encoder);
    else if (encoder->ended && encoder->phase != WZ_FINISHED)
        send_end(encoder);
}

#ifndef WZCAM_NO_ROBUST
uint32_t wzcam_links(const wzcam_encoder *encoder) {
    if (!WZ_IS_ONE_WAY(encoder) || !WZ_HAS_TWO_LINKS(encoder->one_way)) return WZCAM_FIRST_LINK;
    return encoder->one_way->robust->polled_on;
}
#endif

#endif
