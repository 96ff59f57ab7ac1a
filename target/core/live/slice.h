/* Codes frames into the ring, a slice at a time, each with its header. */
#ifndef WZ_SLICE_H
#define WZ_SLICE_H

#include "encoder.h"

/* Bytes that must be free for the next frame to be taken. */
WZ_INLINE uint32_t wz_frame_need(const wz_stream *stream) {
    uint32_t last = stream->frame_bytes;
    return wz_min(last + (last >> 3) + WZ_LEAST_ROOM, stream->ring.size);
}

/* Codes a frame's first slice, unless the frame is still. */
void wz_take_frame(wzcam_encoder *encoder, const uint8_t *pixels, uint32_t number,
                   uint32_t time_ms);

/* Codes what there is now room for: the rest of the frame in hand, and the end of the stream. */
void wz_code_waiting(wzcam_encoder *encoder);

#endif
