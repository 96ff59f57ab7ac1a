/* Writes the camera's packets with feedback. Each becomes the encoder's packet to send. */
#ifndef WZ_PACKETS_H
#define WZ_PACKETS_H

#include "encoder.h"

#define WZ_MIN_MTU 33
#define WZ_HELLO 0x80
#define WZ_DATA 0x90 /* and CALL; the low four bits vary */
#define WZ_DESCRIPTION_BYTES (33 + WZCAM_MAX_NAME + WZ_WRITER_SLACK)

/* What a CALL says of the stream, and a RESTART has to repeat. */
WZ_INLINE uint32_t wz_stream_place(const wz_stream *stream) {
    return (stream->heard & 15u) << 20 | (stream->offset & 0xFFFFF);
}

bool wz_has_data(const wzcam_encoder *encoder);

/* Returns the length of the camera's description, without the CRC that follows it. */
uint32_t wz_describe(const wzcam_encoder *encoder, uint8_t out[WZ_DESCRIPTION_BYTES]);

/* Makes the asks of a REPLY that is taken the ones to answer. */
void wz_start_answer(wz_answer *answer, const uint8_t *packet, uint32_t length, uint32_t first_bit);

void wz_send_hello(wzcam_encoder *encoder);
void wz_send_call(wzcam_encoder *encoder, bool probe, bool crowded);
void wz_send_data(wzcam_encoder *encoder, bool blocked);

#endif
