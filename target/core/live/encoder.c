/* The public calls of a running encoder, each passed to the mode that it is in. */
#include "encoder.h"

#include "slice.h"
#include "turns.h"

void wzcam_receive(wzcam_encoder *encoder, const uint8_t *packet, size_t length, uint32_t now_ms) {
    if (!WZ_IS_ONE_WAY(encoder) && !wzcam_finished(encoder))
        wz_live_receive(encoder, packet, length, now_ms);
}

size_t wzcam_poll(wzcam_encoder *encoder, uint32_t now_ms, const uint8_t **packet) {
    if (WZ_IS_ONE_WAY(encoder))
        wz_one_way_produce(encoder);
    else if (!wzcam_finished(encoder))
        wz_live_produce(encoder, now_ms);
    size_t length = encoder->reply_length;
    encoder->reply_length = 0;
    *packet = encoder->reply;
    return length;
}

wzcam_status wzcam_submit(wzcam_encoder *encoder, const void *pixels, size_t size, uint32_t number,
                          uint32_t time_ms) {
    if (encoder->slicer.strip_rows) return WZCAM_BAD_STRIPS;
    if (!wzcam_wants_frame(encoder)) return WZCAM_FRAME_NOT_WANTED;
    if (WZ_HAS_JPEG(encoder)) {
        uint32_t gain_q6 = WZ_IS_ONE_WAY(encoder) ? WZ_DETAIL_GAIN_Q6
                                                  : encoder->stream.orders.steering.detail_gain_q6;
        wzcam_status status =
            wz_jpeg_open(wz_jpeg_of(encoder), &encoder->slicer.picture, pixels, size, gain_q6);
        if (status) return status;
    } else if (!pixels || size < encoder->frame_size) {
        return WZCAM_SHORT_FRAME;
    }
    if (WZ_IS_ONE_WAY(encoder)) {
        wz_one_way_submit(encoder, pixels, number, time_ms);
    } else {
        wz_take_frame(encoder, pixels, number, time_ms);
        wz_code_waiting(encoder);
    }
    return WZCAM_OK;
}

void wzcam_end(wzcam_encoder *encoder, uint32_t frames_captured) {
    encoder->ended = true;
    encoder->frames_captured = frames_captured;
    if (!WZ_IS_ONE_WAY(encoder) && encoder->phase == WZ_WAITING) wz_code_waiting(encoder);
}

bool wzcam_wants_frame(const wzcam_encoder *encoder) {
    if (encoder->phase != WZ_WAITING || encoder->ended || encoder->stream.strip_stage) return false;
    if (WZ_IS_ONE_WAY(encoder)) return true;
    /* A live frame leaves before the next is taken, since a loop may block in its capture. */
    bool sending_live = encoder->talking && !encoder->latency_ms;
    return !sending_live && !encoder->stream.resting && !wz_is_blocked(encoder);
}

uint32_t wzcam_sleep_ms(const wzcam_encoder *encoder, uint32_t now_ms) {
    if (wzcam_finished(encoder)) return WZCAM_FOREVER;
    if (WZ_IS_ONE_WAY(encoder)) return wzcam_wants_frame(encoder) ? WZCAM_FOREVER : 0;
    return wz_live_sleep_ms(encoder, now_ms);
}

bool wzcam_holds_frame(const wzcam_encoder *encoder) {
    return encoder->slicer.picture.data || encoder->stream.strip_stage;
}

bool wzcam_has_reply(const wzcam_encoder *encoder) { return encoder->talking; }
bool wzcam_finished(const wzcam_encoder *encoder) { return encoder->phase == WZ_FINISHED; }
uint32_t wzcam_bad_packets(const wzcam_encoder *encoder) { return encoder->bad_packets; }
uint32_t wzcam_held_frames(const wzcam_encoder *encoder) { return encoder->stream.ring.frames; }
uint32_t wzcam_dropped_frames(const wzcam_encoder *encoder) { return encoder->dropped_frames; }

uint32_t wzcam_bad_frames(const wzcam_encoder *encoder) {
    (void)encoder;
    return WZ_HAS_JPEG(encoder) ? wz_jpeg_of(encoder)->bad_frames : 0;
}

size_t wzcam_receive_serial(wzcam_encoder *encoder, const uint8_t *bytes, size_t length,
                            uint32_t now_ms) {
    for (size_t used = 0; used < length;) {
        int32_t result = wzcam_deframe(&encoder->deframer, bytes[used++]);
        if (result == WZCAM_DEFRAME_BAD) encoder->bad_packets++;
        if (result < 0) continue;
        /* The buffer has only the start of a long packet, and only its first byte is read. */
        wzcam_receive(encoder, encoder->serial_packet, (size_t)result, now_ms);
        if (encoder->talking) return used;
    }
    return length;
}

size_t wzcam_poll_serial(wzcam_encoder *encoder, uint32_t now_ms, const uint8_t **bytes) {
    size_t length = wzcam_poll(encoder, now_ms, bytes);
    if (!length) return 0;
    uint8_t *framed = encoder->reply - WZ_FRAMING_ROOM;
    *bytes = framed;
    return wzcam_frame_packet(framed, encoder->reply, length);
}
