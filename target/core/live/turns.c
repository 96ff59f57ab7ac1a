#include "turns.h"

#include "packets.h"
#include "slice.h"

#define HELLO_MS 250 /* between the first HELLOs, and the least that a back-off starts from */
#define LONGEST_BACKOFF_MS 2000 /* unless the camera sleeps, and its heartbeat is longer */
#define LIVE_BACKOFF_MS 500 /* the longest in a live stream, which is to resume soon */
#define LONGEST_LISTENING_MS 1000 /* unless the host asks for more */
#define HURRIED_MS 250 /* between the calls of a camera that is short of room */
#define TRIES_BEFORE_PROBE 2
#define MOST_TRIES 255

static bool has_stream(const wzcam_encoder *encoder) { return encoder->phase == WZ_WAITING; }

bool wz_is_blocked(const wzcam_encoder *encoder) {
    const wz_stream *stream = &encoder->stream;
    return encoder->ended || encoder->slicer.picture.data ||
           wz_ring_free(&stream->ring) < wz_frame_need(stream) ||
           (!encoder->latency_ms && stream->ring.frames >= stream->orders.window);
}

static bool is_crowded(const wzcam_encoder *encoder) {
    const wz_stream *stream = &encoder->stream;
    return encoder->slicer.picture.data ||
           wz_ring_free(&stream->ring) < wz_min(2 * wz_frame_need(stream), stream->ring.size);
}

void wz_judge_rest(wzcam_encoder *encoder) {
    wz_stream *stream = &encoder->stream;
    if (encoder->clock_ms - stream->coded_at_ms >= stream->orders.rest_ms) stream->resting = false;
}

/* ---- The host's packets ---- */

static void clear_stream(wz_stream *stream) {
    uint32_t size = stream->ring.size;
    wz_clear(stream, sizeof *stream);
    stream->ring.size = size;
}

static void lose_stream(wzcam_encoder *encoder) {
    encoder->dropped_frames += encoder->stream.ring.frames + wzcam_holds_frame(encoder);
    encoder->last_id = (uint16_t)encoder->stream.token;
    clear_stream(&encoder->stream);
    encoder->slicer.picture.data = encoder->answer.asks.data = NULL;
    encoder->phase = WZ_UNSTARTED;
    encoder->tries = encoder->hello_part = 0;
    encoder->talking = false;
}

WZ_NOINLINE void take_orders(wzcam_encoder *encoder, const wz_reply *reply) {
    wz_copy(&encoder->stream.orders, &reply->orders, sizeof reply->orders);
    encoder->active_ms = encoder->clock_ms;
    encoder->tries = 0;
    encoder->resumed = false;
    wz_code_waiting(encoder);
}

static void take_welcome(wzcam_encoder *encoder, const wz_reply *reply) {
    encoder->phase = WZ_WAITING;
    encoder->stream.token = encoder->stream.last_check = reply->token;
    encoder->stream.qp_key = (uint8_t)reply->qp_key;
    take_orders(encoder, reply);
}

static void take_reply(wzcam_encoder *encoder, const wz_reply *reply, const uint8_t *packet,
                       uint32_t length) {
    wz_ring *ring = &encoder->stream.ring;
    uint32_t confirmed = (reply->confirmed - ring->confirmed) & 0xFFF;
    if (confirmed > ring->sent_slices) {
        lose_stream(encoder);
        return;
    }
    encoder->stream.heard++;
    encoder->bookmark.slice = NULL;
    if (wz_ring_confirm(ring, encoder->ring_words, confirmed)) {
        encoder->phase = WZ_FINISHED;
        encoder->talking = false;
        return;
    }
    wz_start_answer(&encoder->answer, packet, length, reply->first_ask_bit);
    take_orders(encoder, reply);
    /* A live answer can wait for the next frame's packet, unless there will be none. A camera
     * that is still blocked speaks even with nothing to say, for the host must know that it heard.
     */
    if (encoder->latency_ms || reply->urgent || ring->sending < ring->used)
        encoder->talking |= wz_has_data(encoder);
    if (!encoder->latency_ms && ring->used) encoder->talking |= wz_is_blocked(encoder);
}

static uint32_t crc_seed(const wzcam_encoder *encoder) {
    if (has_stream(encoder)) return (uint16_t)encoder->stream.token;
    uint8_t description[WZ_DESCRIPTION_BYTES];
    uint32_t length = wz_describe(encoder, description);
    return (uint32_t)description[length] << 8 | description[length + 1];
}

/* Returns false if the packet is bad. */
static bool act(wzcam_encoder *encoder, const uint8_t *packet, size_t length) {
    if (!length) return false;
    uint32_t kind = packet[0];
    if (kind == WZ_HELLO || (kind & 0xF0) == WZ_DATA || kind == WZCAM_FIRMWARE_PACKET) return true;
    if (length > wz_min(encoder->slicer.mtu, WZ_MAX_REPLY_BYTES)) return false;
    if (kind < WZ_REPLY || kind > WZ_RESTART) return false;
    if ((kind == WZ_WELCOME) == has_stream(encoder)) return true;
    wz_stream *stream = &encoder->stream;
    wz_reply reply;
    wz_copy(&reply.orders, &stream->orders, sizeof reply.orders);
    if (!wz_parse_reply(packet, (uint32_t)length, crc_seed(encoder), &reply)) return false;
    if (kind == WZ_WELCOME)
        take_welcome(encoder, &reply);
    else if (kind == WZ_REPLY && reply.number == (uint8_t)(stream->heard + 1))
        take_reply(encoder, &reply, packet, (uint32_t)length);
    else if (kind == WZ_RESTART && reply.place == wz_stream_place(stream))
        lose_stream(encoder);
    return true;
}

void wz_live_receive(wzcam_encoder *encoder, const uint8_t *packet, size_t length,
                     uint32_t now_ms) {
    encoder->clock_ms = now_ms;
    encoder->bad_packets += !act(encoder, packet, length);
    wz_judge_rest(encoder);
}

/* ---- Time ---- */

static uint32_t left_of(uint32_t wait_ms, uint32_t since_ms, uint32_t now_ms) {
    return wait_ms - wz_min(now_ms - since_ms, wait_ms);
}

static uint32_t backoff_ms(const wzcam_encoder *encoder, uint32_t first_ms, uint32_t tries) {
    uint32_t longest_ms = has_stream(encoder) ? LIVE_BACKOFF_MS : LONGEST_BACKOFF_MS;
    if (encoder->latency_ms) longest_ms = wz_max(LONGEST_BACKOFF_MS, encoder->heartbeat_ms);
    return wz_min(wz_max(first_ms, HELLO_MS) << wz_min(tries >> 2, 9),
                  wz_max(first_ms, longest_ms));
}

/* Returns how long it is until a HELLO or a CALL is due. */
static uint32_t until_call_ms(const wzcam_encoder *encoder, uint32_t now_ms) {
    const wz_orders *orders = &encoder->stream.orders;
    const wz_ring *ring = &encoder->stream.ring;
    uint32_t unopened = wz_first_unopened(ring, encoder->ring_words);
    uint32_t tries = encoder->tries, wait_ms, until_late_ms = WZCAM_FOREVER;
    if (!has_stream(encoder)) {
        wait_ms = tries ? backoff_ms(encoder, HELLO_MS, tries - 1) : 0;
    } else if (tries) {
        wait_ms = tries == 1 ? orders->patience_ms
                             : backoff_ms(encoder, orders->patience_ms, tries - 2);
    } else if (!ring->used) {
        wait_ms = encoder->heartbeat_ms;
    } else if (!encoder->latency_ms) {
        wait_ms = encoder->resumed ? 0 : orders->patience_ms;
    } else if ((encoder->ended && unopened < ring->used) || is_crowded(encoder) ||
               ring->used - unopened >= 3 * (ring->size >> 3)) {
        wait_ms = wz_min(orders->callback_ms, HURRIED_MS);
    } else {
        wait_ms = unopened ? orders->callback_ms : encoder->heartbeat_ms;
        if (unopened < ring->used) {
            uint32_t coded_at_ms = wz_slice_at(encoder->ring_words, unopened)->coded_at_ms;
            until_late_ms = left_of(encoder->latency_ms, coded_at_ms, now_ms);
        }
    }
    return wz_min(left_of(wait_ms, encoder->active_ms, now_ms), until_late_ms);
}

/* Returns how long it is until a live camera sends an answer that no frame has taken along. */
static uint32_t until_answer_ms(const wzcam_encoder *encoder, uint32_t now_ms) {
    if (encoder->latency_ms || !encoder->answer.asks.data) return WZCAM_FOREVER;
    return left_of(encoder->stream.orders.callback_ms, encoder->active_ms, now_ms);
}

uint32_t wz_live_sleep_ms(const wzcam_encoder *encoder, uint32_t now_ms) {
    uint32_t tries = encoder->tries;
    if (encoder->talking || (!encoder->latency_ms && (encoder->stream.ring.used || tries)))
        return 0;
    if (tries) {
        /* Longer as calls go unanswered, in case the round trip is what keeps replies away. */
        uint32_t first_ms = has_stream(encoder) ? encoder->stream.orders.patience_ms : HELLO_MS;
        uint32_t grown_ms = wz_min(first_ms << wz_min(tries >> 2, 4), LONGEST_LISTENING_MS);
        if (left_of(wz_max(first_ms, grown_ms), encoder->active_ms, now_ms)) return 0;
    }
    return wz_min(until_call_ms(encoder, now_ms), until_answer_ms(encoder, now_ms));
}

void wz_live_produce(wzcam_encoder *encoder, uint32_t now_ms) {
    encoder->clock_ms = now_ms;
    wz_judge_rest(encoder);
    if (!until_answer_ms(encoder, now_ms)) encoder->talking = true;
    if (encoder->talking) {
        wz_send_data(encoder, wz_is_blocked(encoder));
        encoder->talking = wz_has_data(encoder);
    } else if (until_call_ms(encoder, now_ms)) {
        return;
    } else {
        bool probe = encoder->resumed || encoder->tries >= TRIES_BEFORE_PROBE;
        if (has_stream(encoder))
            wz_send_call(encoder, probe, is_crowded(encoder));
        else
            wz_send_hello(encoder);
        encoder->tries += encoder->tries < MOST_TRIES;
    }
    encoder->active_ms = now_ms;
}
