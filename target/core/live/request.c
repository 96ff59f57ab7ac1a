#include "request.h"

#include "../codes/bits.h"
#include "../tables/tables.h"

#define BYE 0x81
#define MAX_THRESHOLD 262143
#define MAX_NUMBER 65535

static bool parse_steering(wz_reader *reader, wz_steering *steering) {
    uint32_t fields = wz_get(reader, 8);
    steering->key = fields >> 7;
    steering->qp_changed = fields >> 1 & 63;
    steering->more = fields & 1;
    if (steering->qp_changed > WZ_MAX_QP) return false;
    if (!steering->more) return !steering->key;
    steering->qp_settled = (uint8_t)wz_get(reader, 6);
    steering->near_threshold = wz_get_golomb(reader, 4, MAX_THRESHOLD);
    steering->far_threshold = wz_get_golomb(reader, 4, MAX_THRESHOLD);
    steering->settle_age = (uint8_t)wz_get(reader, 4);
    steering->refresh_log2 = (uint8_t)wz_get(reader, 4);
    return steering->qp_settled <= WZ_MAX_QP;
}

static bool parse_ask(wz_reader *reader, wz_ask *ask) {
    wz_codeword *codeword = &ask->codeword;
    uint32_t fields = wz_get(reader, 7);
    ask->plain = fields >> 6;
    codeword->first_band = fields >> 3 & 7;
    codeword->last_band = fields & 7;
    if (!ask->plain) {
        uint32_t last_piece = wz_get_golomb(reader, 0, MAX_NUMBER - 1);
        codeword->pieces = (uint16_t)(last_piece + 1);
        codeword->piece = (uint16_t)wz_get_golomb(reader, 0, last_piece);
        ask->check_bits = (uint8_t)(4 * wz_get(reader, 3));
    }
    ask->offset = (uint16_t)wz_get_golomb(reader, ask->plain ? 0 : 5, MAX_NUMBER);
    ask->count = (uint16_t)wz_get_golomb(reader, 6, MAX_NUMBER);
    return codeword->first_band <= codeword->last_band && codeword->last_band < WZ_BANDS;
}

bool wz_parse_request(const uint8_t *packet, uint32_t length, wz_request *request) {
    if (!length) return false;
    request->kind = packet[0] == BYE ? WZ_BYE : packet[0] >> 7 ? WZ_NEXT : WZ_ASK;
    if (request->kind == WZ_BYE) return true;
    request->sequence = packet[0] >> 4 & 7;
    request->label = packet[0] & 15;
    if ((request->kind == WZ_ASK) != (request->label != 0)) return false;

    wz_reader reader = {packet, 8, 8 * wz_min(length, WZ_MAX_REQUEST_BYTES), false};
    if (request->kind == WZ_NEXT && !parse_steering(&reader, &request->steering)) return false;
    uint32_t count = 0;
    while (!reader.failed && reader.bits < reader.limit && wz_get(&reader, 1)) {
        if (count == WZ_MAX_ASKS || (count && request->asks[count - 1].plain)) return false;
        if (!parse_ask(&reader, &request->asks[count++])) return false;
    }
    request->ask_count = (uint8_t)count;
    return !reader.failed;
}
