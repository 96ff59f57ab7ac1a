#include "slice.h"

#include <stddef.h>

#include "blocks.h"

#define MAX_MISSED (1u << 20)
#define MAX_STILL_GAP (1u << 21)
#define MAX_INTERVAL_MS (1u << 29)
#define MAX_LEVEL 15
#define LONGEST_CALM 255

/* Reads and measures up to `room` blocks of a row, from the slicer's place on. */
static void measure_strip(wzcam_encoder *encoder, const wz_steering *steering, uint32_t room,
                          wz_strip *strip) {
    const wz_selection *selection = &encoder->slicer.selection;
    const wz_place *place = &encoder->slicer.place;
    uint32_t rest_of_row = selection->grid.columns[place->plane > 0] - place->column;
    strip->blocks = wz_min(rest_of_row, wz_min(room, WZ_STRIP_BLOCKS));
    wz_measure_blocks(encoder, steering->detail_gain_q6, selection->signatures + place->block,
                      strip);
}

static void rewind_frame(wz_slicer *slicer) {
    slicer->place.block = slicer->place.plane = slicer->place.column = slicer->place.row = 0;
}

/* It stops at the first change, and runs only after a calm, so it costs a moving scene nothing. */
bool wz_finds_change(wzcam_encoder *encoder, uint32_t stop) {
    wz_slicer *slicer = &encoder->slicer;
    wz_workspace *work = &encoder->shared.workspace;
    const wz_steering *steering = &encoder->stream.orders.steering;
    while (slicer->place.block < stop) {
        wz_strip strip;
        measure_strip(encoder, steering, WZ_STRIP_BLOCKS, &strip);
        for (uint32_t i = 0; i < strip.blocks; i++)
            if (work->measured[i].distance > steering->far_threshold) return true;
        wz_place_advance(&slicer->place, &slicer->selection.grid, strip.blocks);
    }
    return false;
}

/* Each step runs over a whole strip, which keeps its loop in registers. A strip is no longer than
 * `room`, so the slice cannot fill in the middle of one. */
static void code_strip(wzcam_encoder *encoder, uint32_t room) {
    /* 2^14 over the squared step, at qp 0, 1 and 2. */
    static const uint8_t per_step_q14[3] = {161, 128, 102};
    wz_slicer *slicer = &encoder->slicer;
    wz_workspace *work = &encoder->shared.workspace;
    wz_selection *selection = &slicer->selection;
    wz_place *place = &slicer->place;
    wz_strip strip;
    measure_strip(encoder, &selection->steering, room, &strip);
    uint32_t decided =
        wz_select(selection, place, strip.blocks, work->measured, &work->map, &work->choice);
    uint32_t qp = selection->steering.qp_changed, thirds = qp * 43 >> 7;
    uint32_t per_step = per_step_q14[qp - 3 * thirds];
    const uint8_t *pick = work->choice.picks;
    for (const uint8_t *end = pick + work->choice.count; pick != end; pick++) {
        uint32_t index = *pick >> 1, settled = *pick & 1, level = WZ_SETTLED_LEVEL;
        if (!settled) {
            level = wz_short_bit_length(work->measured[index].distance * per_step >> thirds);
            encoder->stream.calm = 0;
        }
        const wz_quantiser *quantiser = work->quantisers + settled;
        work->check += wz_mix((place->block + index) << 14 | settled << 13);
        wz_transform_block(encoder, &strip, index, quantiser->zones);
        wz_quantise_packed(quantiser, &work->coefficients, wz_min(level, MAX_LEVEL), &work->packer);
    }
    wz_place_advance(place, &selection->grid, decided);
}

static wz_slice *open_slice(wzcam_encoder *encoder) {
    return wz_slice_at(encoder->ring_words, encoder->stream.ring.used);
}

static uint32_t qp_settled(const wzcam_encoder *encoder) {
    const wz_selection *selection = &encoder->slicer.selection;
    return selection->key ? encoder->stream.qp_key : selection->steering.qp_settled;
}

bool wz_code_blocks(wzcam_encoder *encoder, const wz_slice_job *job, uint32_t stop) {
    wz_slicer *slicer = &encoder->slicer;
    wz_workspace *work = &encoder->shared.workspace;
    wz_packer *packer = &work->packer;
    wz_slice *slice = open_slice(encoder);
    wz_quantiser_setup(&work->quantisers[0], slicer->selection.steering.qp_changed);
    wz_quantiser_setup(&work->quantisers[1], qp_settled(encoder));
    do {
        /* No block takes 256 bytes. */
        uint32_t room = ((job->spare - slice->packed_bytes) >> 8) + 1;
        code_strip(encoder, wz_min(room, WZ_MAX_CODED_BLOCKS - packer->blocks));
        slice->packed_bytes = (uint32_t)(packer->next - wz_packed_blocks(slice));
        slice->ends_frame = slicer->place.block == slicer->selection.grid.blocks;
        if (slice->ends_frame || wz_map_full(&work->map) || slice->packed_bytes > job->spare ||
            packer->blocks == WZ_MAX_CODED_BLOCKS)
            return true;
    } while (slicer->place.block < stop);
    return false;
}

static void put_frame_header(const wzcam_encoder *encoder, const wz_slice_job *frame,
                             wz_writer *header) {
    const wz_stream *stream = &encoder->stream;
    bool unusual = frame->end || frame->steered || frame->gap;
    wz_put(header, unusual, 1);
    if (unusual) {
        wz_put(header, 2u * frame->end + frame->steered, 2);
        wz_put_golomb(header, frame->gap, 0);
        if (frame->gap) wz_put_golomb(header, stream->dropped, 0);
    }
    if (frame->steered) {
        const wz_steering *steering = &encoder->slicer.selection.steering;
        wz_put(header, (uint32_t)steering->qp_changed << 6 | steering->qp_settled, 12);
        wz_put_golomb(header, steering->near_threshold, 4);
        wz_put_golomb(header, steering->far_threshold, 4);
        wz_put(header, (uint32_t)steering->settle_age << 4 | steering->refresh_log2, 8);
        wz_put(header, 2u * steering->detail_gain_q6 + steering->border, 5);
    }
    if (encoder->slicer.selection.key) {
        wz_put(header, stream->number, 32);
        wz_put(header, stream->time_ms, 32);
    } else {
        wz_put_golomb(header, wz_fold_sign((int32_t)frame->interval_change), 1);
    }
}

static void put_blocks_header(wzcam_encoder *encoder, const wz_slice *slice, uint32_t first_block,
                              wz_writer *header) {
    wz_change_map *map = &encoder->shared.workspace.map;
    wz_put(header, slice->ends_frame, 1);
    if (!slice->ends_frame) wz_put_golomb(header, encoder->slicer.place.block - first_block, 6);
    if (!encoder->slicer.selection.key) {
        wz_map_finish(map);
        wz_put_bits(header, map->data, 0, map->writer.bits);
    }
    uint8_t *last = encoder->stream.last_planes;
    for (uint32_t band = 0; slice->blocks && band < WZ_BANDS; band++) {
        wz_put_golomb(header, wz_fold_sign(slice->planes[band] - last[band]), 0);
        last[band] = slice->planes[band];
    }
}

void wz_start_slice(wzcam_encoder *encoder, wz_slice_job *job) {
    wz_stream *stream = &encoder->stream;
    wz_slicer *slicer = &encoder->slicer;
    wz_workspace *work = &encoder->shared.workspace;
    wz_slice *slice = open_slice(encoder);
    wz_clear(slice, sizeof *slice);
    encoder->bookmark.slice = NULL;
    slice->coded_at_ms = encoder->clock_ms;
    slice->key = slicer->selection.key;
    slice->ends_stream = stream->end_coded;
    job->starts_frame = false;
    job->first_block = slicer->place.block;
    job->spare = wz_ring_free(&stream->ring) - WZ_LEAST_ROOM;

    uint32_t qps = (uint32_t)slicer->selection.steering.qp_changed << 8 | qp_settled(encoder);
    uint32_t when = wz_mix_seldom(wz_mix_seldom(stream->number) + stream->time_ms);
    uint32_t before = wz_mix_seldom(stream->last_check) + stream->dropped;
    work->check =
        wz_mix_seldom(when + qps) + wz_mix_seldom(before + ((uint32_t)slice->ends_stream << 31));
    wz_map_start(&work->map);
    wz_clear(&work->packer, sizeof work->packer);
    work->packer.next = wz_packed_blocks(slice);
}

void wz_finish_slice(wzcam_encoder *encoder, const wz_slice_job *job) {
    wz_stream *stream = &encoder->stream;
    const wz_workspace *work = &encoder->shared.workspace;
    wz_slice *slice = open_slice(encoder);
    slice->blocks = (uint16_t)work->packer.blocks;
    wz_sum_tallies(&work->packer, slice->planes, slice->loads);

    wz_writer header = {wz_head(slice), 0, UINT32_MAX};
    if (job->starts_frame) put_frame_header(encoder, job, &header);
    if (!slice->ends_stream) put_blocks_header(encoder, slice, job->first_block, &header);
    wz_put(&header, stream->last_check = (work->check + work->packer.squares) >> 8, 24);
    slice->header_bits = (uint16_t)header.bits;

    uint32_t size = wz_slice_size(slice), earlier = job->starts_frame ? 0 : stream->frame_bytes;
    stream->ring.used += size;
    stream->ring.frames += slice->ends_frame;
    if (!slice->ends_stream) stream->frame_bytes = wz_min(size + earlier, stream->ring.size);
    if (slice->ends_frame) encoder->slicer.picture.data = NULL;
    /* A stream's first slice leaves at once, while the radio is still on from the WELCOME. */
    if (!encoder->resumed && (!encoder->latency_ms || (job->starts_frame && slice->key)))
        encoder->talking = true;
}

/* Takes the newest steering, and returns true if it is new. */
static bool take_steering(wz_steering *held, const wz_steering *ordered) {
    uint32_t differences = 0;
    for (uint32_t i = 0; i < sizeof *held; i++)
        differences |= ((const uint8_t *)held)[i] ^ ((const uint8_t *)ordered)[i];
    wz_copy(held, ordered, sizeof *held);
    return differences;
}

static void count_missed(wzcam_encoder *encoder, uint32_t number) {
    wz_stream *stream = &encoder->stream;
    uint32_t missed = number - stream->number - stream->gap - 1;
    missed = missed >> 31 || !stream->begun ? 0 : wz_min(missed, MAX_MISSED);
    stream->gap += missed;
    stream->dropped_since += missed;
    encoder->dropped_frames += missed;
}

void wz_start_frame(wzcam_encoder *encoder, uint32_t number, uint32_t time_ms, wz_slice_job *job) {
    wz_stream *stream = &encoder->stream;
    wz_selection *selection = &encoder->slicer.selection;
    selection->key = !stream->begun;
    job->end = stream->end_coded;
    job->steered = take_steering(&selection->steering, &stream->orders.steering) || selection->key;
    job->gap = stream->gap;
    if (selection->key) {
        wz_selection_reset(selection);
        stream->number = number;
        stream->time_ms = time_ms;
        stream->calm = LONGEST_CALM;
    } else {
        uint32_t elapsed_ms = time_ms - stream->time_ms;
        uint32_t interval_ms = elapsed_ms >> 31 ? 0 : wz_min(elapsed_ms, MAX_INTERVAL_MS);
        job->interval_change = interval_ms - stream->interval_ms;
        stream->number += stream->gap + 1;
        stream->time_ms += stream->interval_ms = interval_ms;
        stream->calm += stream->calm < LONGEST_CALM;
        selection->tick++;
    }
    if (!job->end) {
        stream->coded_at_ms = encoder->clock_ms;
        stream->resting = stream->orders.rest_ms;
    }
    stream->begun = true;
    stream->dropped = stream->dropped_since;
    stream->gap = stream->dropped_since = 0;
    rewind_frame(&encoder->slicer);
    wz_start_slice(encoder, job);
    job->starts_frame = true;
}

bool wz_note_frame(wzcam_encoder *encoder, uint32_t number) {
    const wz_stream *stream = &encoder->stream;
    encoder->bookmark.slice = NULL;
    count_missed(encoder, number);
    rewind_frame(&encoder->slicer);
    return stream->begun && stream->calm >= wz_max(stream->orders.steering.settle_age, 1) &&
           stream->gap < MAX_STILL_GAP;
}

static void code_slice(wzcam_encoder *encoder, const wz_slice_job *job) {
    wz_code_blocks(encoder, job, encoder->slicer.selection.grid.blocks);
    wz_finish_slice(encoder, job);
}

void wz_take_frame(wzcam_encoder *encoder, const uint8_t *pixels, uint32_t number,
                   uint32_t time_ms) {
    encoder->slicer.picture.data = pixels;
    if (wz_note_frame(encoder, number) &&
        !wz_finds_change(encoder, encoder->slicer.selection.grid.blocks)) {
        encoder->slicer.picture.data = NULL;
        encoder->stream.gap++;
        return;
    }
    wz_slice_job job;
    wz_start_frame(encoder, number, time_ms, &job);
    code_slice(encoder, &job);
}

void wz_code_waiting(wzcam_encoder *encoder) {
    wz_stream *stream = &encoder->stream;
    wz_slice_job job;
    if (stream->strip_stage) return; /* its rows are not here */
    while (encoder->slicer.picture.data) {
        if (!wz_has_room(stream)) return;
        wz_start_slice(encoder, &job);
        code_slice(encoder, &job);
    }
    if (!encoder->ended || stream->end_coded || wz_ring_free(&stream->ring) < WZ_LEAST_ROOM) return;
    stream->end_coded = true;
    count_missed(encoder, encoder->frames_captured);
    wz_start_frame(encoder, encoder->frames_captured, stream->time_ms + stream->interval_ms, &job);
    wz_finish_slice(encoder, &job);
}
