/* Parses and checks the host's packets. Nothing else in the core reads a packet. */
#ifndef WZ_REPLY_H
#define WZ_REPLY_H

#include "../codes/bits.h"
#include "../common/indices.h"
#include "../picture/selection.h"

#define WZ_MAX_REPLY_BYTES 256
#define WZ_PLAIN_STRING 7 /* in place of a stage */

enum { WZ_REPLY = 0xB0, WZ_WELCOME, WZ_RESTART };

/* What the camera does until it is told otherwise. */
typedef struct {
    wz_steering steering;
    uint32_t callback_ms, rest_ms;
    uint16_t patience_ms, window;
    uint16_t gains_q8[WZ_BANDS]; /* by stage */
    uint8_t starts, margin_q3;
} wz_orders;

typedef struct {
    wz_orders orders; /* to be filled in beforehand, for a REPLY may leave some as they are */
    uint32_t token, qp_key; /* WELCOME */
    uint32_t number, confirmed, first_ask_bit; /* REPLY */
    bool urgent;
    uint32_t place; /* RESTART: heard << 20 | offset */
} wz_reply;

typedef struct {
    uint32_t slices_on, stage, piece; /* of a top-up; `piece` is one more, and 0 for all */
    uint32_t offset, count;
    bool repeat;
} wz_ask;

/* Returns false if the packet is bad. Its first byte is one of the three above. */
bool wz_parse_reply(const uint8_t *packet, uint32_t length, uint32_t crc_seed, wz_reply *reply);

/* Returns false at the end of the list, or if the reader fails. */
bool wz_parse_ask(wz_reader *reader, wz_ask *ask);

#endif
