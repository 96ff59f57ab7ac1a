/* Decides when a camera with feedback talks, listens and sleeps, and acts on the host's packets. */
#ifndef WZ_TURNS_H
#define WZ_TURNS_H

#include "encoder.h"

/* Whether only the host can make way for another frame. */
bool wz_is_blocked(const wzcam_encoder *encoder);

void wz_live_receive(wzcam_encoder *encoder, const uint8_t *packet, size_t length, uint32_t now_ms);

/* Makes the next packet, if one is due, the encoder's packet to send. */
void wz_live_produce(wzcam_encoder *encoder, uint32_t now_ms);

uint32_t wz_live_sleep_ms(const wzcam_encoder *encoder, uint32_t now_ms);

/* Ends a rest that has run its time by the encoder's clock. */
void wz_judge_rest(wzcam_encoder *encoder);

#endif
