#include "reply.h"

#include "../codes/crc.h"

#define MAX_THRESHOLD 262143
#define MAX_WAIT_MS (1u << 22)
#define MAX_OFFSET (1u << 20)
#define RESTART_BYTES 6

static uint32_t get_qp(wz_reader *reader) {
    uint32_t qp = wz_get(reader, 6);
    if (qp > WZ_MAX_QP) reader->failed = true;
    return qp;
}

static void parse_steering(wz_reader *reader, wz_steering *steering) {
    steering->qp_changed = (uint8_t)get_qp(reader);
    steering->qp_settled = (uint8_t)get_qp(reader);
    steering->near_threshold = wz_get_golomb(reader, 4, MAX_THRESHOLD);
    steering->far_threshold = wz_get_golomb(reader, 4, MAX_THRESHOLD);
    steering->settle_age = (uint8_t)wz_get(reader, 4);
    steering->refresh_log2 = (uint8_t)wz_get(reader, 4);
    steering->detail_gain_q6 = (uint16_t)wz_get(reader, 4);
    steering->border = (uint16_t)wz_get(reader, 1);
}

static void parse_sizing(wz_reader *reader, wz_orders *orders) {
    orders->starts = (uint8_t)wz_get(reader, 6);
    orders->margin_q3 = (uint8_t)wz_get(reader, 6);
    uint16_t *gain = orders->gains_q8;
    for (uint32_t left = orders->starts * 2u + 1; left; left &= left - 1)
        *gain++ = (uint16_t)wz_get(reader, 10);
}

static void parse_pacing(wz_reader *reader, wz_orders *orders) {
    orders->window = (uint16_t)(wz_get_golomb(reader, 2, 255) + 1);
    orders->patience_ms = (uint16_t)wz_get_golomb(reader, 6, 65535);
    orders->callback_ms = wz_get_golomb(reader, 6, MAX_WAIT_MS);
    orders->rest_ms = wz_get_golomb(reader, 0, MAX_WAIT_MS);
    if (!orders->patience_ms) reader->failed = true;
}

bool wz_parse_ask(wz_reader *reader, wz_ask *ask) {
    if (reader->bits == reader->limit || !wz_get(reader, 1)) return false;
    ask->repeat = wz_get(reader, 1);
    ask->slices_on = 0;
    if (!ask->repeat) {
        ask->slices_on = wz_get_golomb(reader, 0, 4095);
        ask->stage = wz_get(reader, 3);
        ask->piece = wz_get_golomb(reader, 0, WZ_MAX_CODED_BLOCKS);
    }
    ask->offset = wz_get_golomb(reader, ask->repeat ? 8 : 0, MAX_OFFSET);
    ask->count = wz_get_golomb(reader, ask->repeat ? 8 : 2, 65535) + 1;
    return !reader->failed;
}

bool wz_parse_reply(const uint8_t *packet, uint32_t length, uint32_t crc_seed, wz_reply *reply) {
    /* Over a message and its own CRC, the CRC is 0. */
    if (length < 3 || wz_crc16(crc_seed, packet, length)) return false;
    wz_reader reader = {packet, 8, 8 * (length - 2), false};
    if (packet[0] == WZ_RESTART) {
        reply->place = wz_get(&reader, 24);
        return length == RESTART_BYTES;
    }
    bool welcome = packet[0] == WZ_WELCOME;
    if (welcome) {
        reply->token = wz_get(&reader, 16) << 16;
        reply->token |= wz_get(&reader, 16);
        reply->qp_key = get_qp(&reader);
        if (!(uint16_t)reply->token) return false;
    } else {
        reply->number = wz_get(&reader, 8);
        reply->confirmed = wz_get(&reader, 12);
        reply->urgent = wz_get(&reader, 1);
    }
    if (welcome || wz_get(&reader, 1)) parse_steering(&reader, &reply->orders.steering);
    if (welcome || wz_get(&reader, 1)) parse_sizing(&reader, &reply->orders);
    if (welcome || wz_get(&reader, 1)) parse_pacing(&reader, &reply->orders);
    reply->first_ask_bit = reader.bits;
    for (wz_ask ask; !welcome && wz_parse_ask(&reader, &ask);) continue;
    return !reader.failed;
}
