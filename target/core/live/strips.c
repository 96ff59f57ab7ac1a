#include "strips.h"

static wz_strips *strips_of(wzcam_encoder *encoder) { return (void *)(encoder + 1); }

static void copy_words(void *to, const void *from, uint32_t bytes) {
    for (uint32_t at = 0; at < bytes; at += 4) {
        wz_move_word((uint8_t *)to + at, (const uint8_t *)from + at);
        WZ_OPAQUE(at);
    }
}

static void leave_slice(wzcam_encoder *encoder, wz_strips *strips) {
    const wz_workspace *work = &encoder->shared.workspace;
    strips->slice_at = encoder->stream.ring.used;
    strips->check = work->check;
    copy_words(&strips->packer, &work->packer, sizeof work->packer);
    copy_words(&strips->map, &work->map, sizeof work->map);
    encoder->stream.strip_stage = WZ_IN_SLICE;
}

/* A reply may have confirmed the slices before it, which moves the ring's end. */
static void return_to_slice(wzcam_encoder *encoder, wz_strips *strips) {
    wz_workspace *work = &encoder->shared.workspace;
    wz_slice *slice = wz_slice_at(encoder->ring_words, encoder->stream.ring.used);
    const wz_slice *left = wz_slice_at(encoder->ring_words, strips->slice_at);
    if (slice != left) copy_words(slice, left, sizeof *left + left->packed_bytes);
    work->check = strips->check;
    copy_words(&work->packer, &strips->packer, sizeof work->packer);
    copy_words(&work->map, &strips->map, sizeof work->map);
    work->packer.next = wz_head(slice);
}

static void start_coding(wzcam_encoder *encoder, wz_strips *strips) {
    wz_start_frame(encoder, strips->number, strips->time_ms, &strips->job);
    strips->waited = false;
    encoder->slicer.top_row = 0;
    leave_slice(encoder, strips);
}

/* Codes up to block `stop`, or until the ring is full. */
static void code_up_to(wzcam_encoder *encoder, wz_strips *strips, uint32_t stop) {
    wz_stream *stream = &encoder->stream;
    if (stream->strip_stage == WZ_IN_SLICE) return_to_slice(encoder, strips);
    do {
        if (stream->strip_stage == WZ_BETWEEN_SLICES) wz_start_slice(encoder, &strips->job);
        if (!wz_code_blocks(encoder, &strips->job, stop)) {
            leave_slice(encoder, strips);
            return;
        }
        wz_finish_slice(encoder, &strips->job);
        stream->strip_stage = WZ_BETWEEN_SLICES;
        /* The host that made the room is waiting for what fills it. */
        encoder->talking |= strips->waited;
    } while (encoder->slicer.place.block < stop && wz_has_room(stream));
}

wzcam_status wzcam_start_frame(wzcam_encoder *encoder, uint32_t number, uint32_t time_ms) {
    if (!encoder->slicer.strip_rows) return WZCAM_BAD_STRIPS;
    if (!wzcam_wants_frame(encoder)) return WZCAM_FRAME_NOT_WANTED;
    wz_strips *strips = strips_of(encoder);
    strips->number = number;
    strips->time_ms = time_ms;
    encoder->slicer.top_row = 0;
    if (wz_note_frame(encoder, number))
        encoder->stream.strip_stage = WZ_WATCHING;
    else
        start_coding(encoder, strips);
    return WZCAM_OK;
}

uint32_t wzcam_wanted_row(const wzcam_encoder *encoder) {
    const wz_stream *stream = &encoder->stream;
    if (stream->strip_stage == WZ_NO_FRAME) return WZCAM_NO_ROW;
    if (stream->strip_stage == WZ_BETWEEN_SLICES && !wz_has_room(stream)) return WZCAM_NO_ROW;
    return 8u * encoder->slicer.top_row;
}

wzcam_status wzcam_submit_strip(wzcam_encoder *encoder, const void *pixels, size_t size,
                                uint32_t row) {
    wz_slicer *slicer = &encoder->slicer;
    wz_stream *stream = &encoder->stream;
    if (!slicer->strip_rows) return WZCAM_BAD_STRIPS;
    if (row == WZCAM_NO_ROW || row != wzcam_wanted_row(encoder)) return WZCAM_FRAME_NOT_WANTED;

    /* For the length of this call, the strip is the picture. */
    wz_picture *picture = &slicer->picture;
    uint32_t height = picture->height;
    picture->height = wz_min(8u * slicer->strip_rows, height - row);
    if (!pixels || size < wz_picture_bytes(picture, encoder->colour)) {
        picture->height = height;
        return WZCAM_SHORT_FRAME;
    }
    picture->data = pixels;
    encoder->bookmark.slice = NULL;
    const wz_grid *grid = &slicer->selection.grid;
    uint32_t next_row = (uint32_t)slicer->top_row + slicer->strip_rows;
    uint32_t stop = wz_min(next_row * (grid->columns[0] + grid->columns[1]), grid->blocks);
    wz_strips *strips = strips_of(encoder);
    if (stream->strip_stage == WZ_WATCHING && wz_finds_change(encoder, stop))
        start_coding(encoder, strips);
    if (stream->strip_stage != WZ_WATCHING && row == 8u * slicer->top_row)
        code_up_to(encoder, strips, stop);
    picture->height = height;

    if (slicer->place.block == stop) slicer->top_row = (uint8_t)wz_min(next_row, grid->rows[0]);
    if (slicer->place.block == grid->blocks) {
        stream->gap += stream->strip_stage == WZ_WATCHING;
        stream->strip_stage = WZ_NO_FRAME;
    }
    /* Only a frame that waits for room makes the camera call for it, as one that is held does. */
    bool waits = stream->strip_stage == WZ_BETWEEN_SLICES && !wz_has_room(stream);
    picture->data = waits ? (const uint8_t *)strips : NULL;
    strips->waited |= waits;
    wz_code_waiting(encoder);
    return WZCAM_OK;
}
