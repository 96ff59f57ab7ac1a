/* Parses and checks the host's packets. Nothing else in the core reads bytes from outside. */
#ifndef WZ_REQUEST_H
#define WZ_REQUEST_H

#include <stdbool.h>
#include <stdint.h>

#define WZ_MAX_QP 51
#define WZ_MAX_ASKS 16

/* The parser never reads further than this: a first byte, 12 of steering, 17 an ask, and a few for
 * the field that it fails in. */
#define WZ_MAX_REQUEST_BYTES 292

typedef struct {
    uint32_t near_threshold, far_threshold;
    uint8_t qp_changed, qp_settled, settle_age, refresh_log2;
    bool key, more;
} wz_steering;

typedef struct {
    uint16_t pieces, piece;
    uint8_t first_band, last_band;
} wz_codeword;

static inline bool wz_same_codeword(const wz_codeword *a, const wz_codeword *b) {
    return a->first_band == b->first_band && a->piece == b->piece && a->pieces == b->pieces &&
           a->last_band == b->last_band;
}

/* Field by field, because an assignment can become a call to memcpy. */
static inline void wz_copy_codeword(wz_codeword *to, const wz_codeword *from) {
    to->pieces = from->pieces;
    to->piece = from->piece;
    to->first_band = from->first_band;
    to->last_band = from->last_band;
}

typedef struct {
    wz_codeword codeword; /* a plain ask uses only the bands */
    uint16_t offset, count; /* in a plain ask: the first rank, and how many blocks */
    uint8_t check_bits;
    bool plain;
} wz_ask;

typedef enum { WZ_ASK, WZ_NEXT, WZ_BYE } wz_request_kind;

typedef struct {
    wz_steering steering; /* of a NEXT; without `more`, only key and qp_changed are set */
    uint8_t kind, sequence, label, ask_count;
    wz_ask asks[WZ_MAX_ASKS];
} wz_request;

/* Returns false if the packet is malformed or unknown. */
bool wz_parse_request(const uint8_t *packet, uint32_t length, wz_request *request);

#endif
