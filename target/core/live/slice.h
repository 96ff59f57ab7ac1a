/* Codes frames into the ring, a slice at a time, each with its header. */
#ifndef WZ_SLICE_H
#define WZ_SLICE_H

#include "encoder.h"

/* Bytes that must be free for the next frame to be taken. */
WZ_INLINE uint32_t wz_frame_need(const wz_stream *stream) {
    uint32_t last = stream->frame_bytes;
    return wz_min(last + (last >> 3) + WZ_LEAST_ROOM, stream->ring.size);
}

/* True if the next slice of a frame can be coded. */
WZ_INLINE bool wz_has_room(const wz_stream *stream) {
    return wz_ring_free(&stream->ring) >= wz_max(stream->ring.size >> 1, WZ_LEAST_ROOM);
}

/* Codes a frame's first slice, unless the frame is still. */
void wz_take_frame(wzcam_encoder *encoder, const uint8_t *pixels, uint32_t number,
                   uint32_t time_ms);

/* Codes what there is now room for: the rest of the frame in hand, and the end of the stream. */
void wz_code_waiting(wzcam_encoder *encoder);

/* ---- The steps of those two, for a frame that comes in strips ---- */

/* The slice that is being coded, just past the ring's end. */
typedef struct {
    bool starts_frame, end, steered; /* with the next two, what only a frame's first slice says */
    uint32_t gap, interval_change;
    uint32_t first_block, spare; /* `spare` is what its packed blocks may fill before it ends */
} wz_slice_job;

/* Counts the frames before this one, and goes to its first block. Returns true if it may be still.
 */
bool wz_note_frame(wzcam_encoder *encoder, uint32_t number);

/* Measures up to block `stop`, or until a block shows that the frame is not still. */
bool wz_finds_change(wzcam_encoder *encoder, uint32_t stop);

/* The first of these also starts the frame's first slice. */
void wz_start_frame(wzcam_encoder *encoder, uint32_t number, uint32_t time_ms, wz_slice_job *job);
void wz_start_slice(wzcam_encoder *encoder, wz_slice_job *job);

/* Codes up to block `stop`, which starts a row. Returns true if the slice has to end. */
bool wz_code_blocks(wzcam_encoder *encoder, const wz_slice_job *job, uint32_t stop);
void wz_finish_slice(wzcam_encoder *encoder, const wz_slice_job *job);

#endif
