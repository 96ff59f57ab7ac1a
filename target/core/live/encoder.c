/* The camera's side of the protocol. */
#include "encoder.h"

#include "../codes/plain.h"

#define HELLO 0x80
#define WAIT 0x81
#define END 0x82
#define MAGIC_AND_VERSION 0x575A01
#define HELLO_INTERVAL_MS 250
#define SILENCE_MS 500
#define FROM_NEXT_POLL 0xFFFF /* for hello_after_ms: silence starts as the owed reply leaves */

static void start_reply(wzcam_encoder *encoder, wz_writer *writer, uint32_t first_byte) {
    encoder->reply[0] = (uint8_t)first_byte;
    writer->data = encoder->reply;
    writer->bits = 8;
    writer->limit = 8 * encoder->slicer.mtu;
}

static void send_hello(wzcam_encoder *encoder) {
    wz_writer writer;
    start_reply(encoder, &writer, HELLO);
    wz_put(&writer, MAGIC_AND_VERSION, 24);
    wz_put(&writer, encoder->slicer.picture.width, 16);
    wz_put(&writer, encoder->slicer.picture.height, 16);
    wz_put(&writer, encoder->colour, 1);
    wz_put(&writer, encoder->full_range, 1);
    wz_put(&writer, encoder->phase != WZ_UNSTARTED, 1);
    wz_put(&writer, (uint32_t)encoder->sequence << 2 | (encoder->earlier ? 2u : 0), 5);
    wz_put(&writer, encoder->qp, 8);
    wz_put(&writer, encoder->slicer.mtu, 16);
    wz_put(&writer, encoder->rate_numerator, 16);
    wz_put(&writer, encoder->rate_denominator, 16);
    wz_put(&writer, encoder->build_id, 32);
    wz_put(&writer, encoder->bitrate, 32);
    wz_put_bits(&writer, encoder->name, 0, 8u * encoder->name_length);
    encoder->reply_length = wz_writer_finish(&writer);
}

static void send_wait_or_end(wzcam_encoder *encoder) {
    wz_writer writer;
    start_reply(encoder, &writer, encoder->ended ? END : WAIT);
    if (encoder->ended) wz_put(&writer, encoder->frames_captured, 32);
    encoder->end_sent = encoder->ended;
    encoder->reply_length = wz_writer_finish(&writer);
}

/* A SLICE for a NEXT, and an ANSWER for an ASK. */
static void send_answers(wzcam_encoder *encoder, const wz_request *request) {
    wz_slicer *slicer = &encoder->slicer;
    wz_indices *indices =
        request->sequence == encoder->sequence ? &slicer->indices : encoder->earlier;
    bool next = request->kind == WZ_NEXT;
    wz_writer writer;
    start_reply(encoder, &writer, (uint32_t)request->sequence << 4 | request->label);
    if (next) wz_put_bits(&writer, slicer->header_data, 0, slicer->header.bits);
    for (uint32_t i = 0; i < request->ask_count; i++) {
        const wz_ask *ask = &request->asks[i];
        if (ask->plain)
            wz_answer_plain(indices, ask, &writer);
        else
            wz_answer_syndrome(&encoder->syndrome, &encoder->shared.slots, indices, ask, next,
                               i + 1 == request->ask_count, &writer);
    }
    encoder->reply_length = wz_writer_finish(&writer);
}

/* The two slices change places, so the next one is coded over the older. */
static void keep_as_earlier(wzcam_encoder *encoder) {
    uint8_t *newest = (uint8_t *)&encoder->slicer.indices, *earlier = (uint8_t *)encoder->earlier;
    for (uint32_t i = 0; i < sizeof(wz_indices); i++) {
        uint8_t byte = newest[i];
        newest[i] = earlier[i];
        earlier[i] = byte;
    }
}

static void move_on(wzcam_encoder *encoder, const wz_request *request) {
    encoder->holds_earlier = encoder->earlier && encoder->phase == WZ_HOLDING;
    if (encoder->holds_earlier) keep_as_earlier(encoder);
    encoder->sequence = request->sequence;
    wz_syndrome_forget(&encoder->syndrome);
    if (wzcam_holds_frame(encoder) && !request->steering.key) {
        wz_code_next_slice(&encoder->slicer, &encoder->shared.workspace);
        send_answers(encoder, request);
        return;
    }
    encoder->slicer.picture.data = NULL;
    encoder->phase = WZ_WAITING;
    encoder->waiting_request ^= 1;
    if (encoder->ended) send_wait_or_end(encoder);
}

/* Returns false if the request means nothing in the camera's present state. */
static bool act(wzcam_encoder *encoder, const wz_request *request) {
    if (request->kind == WZ_BYE) {
        if (!encoder->end_sent) return false;
        encoder->phase = WZ_FINISHED;
        encoder->reply_length = 0;
        return true;
    }
    bool next = request->kind == WZ_NEXT, same = request->sequence == encoder->sequence;
    bool one_more = request->sequence == ((encoder->sequence + 1) & 7);
    bool one_less = request->sequence == ((encoder->sequence + 7) & 7);
    if ((same && encoder->phase == WZ_HOLDING) || (!next && one_less && encoder->holds_earlier))
        send_answers(encoder, request);
    else if (next && same && encoder->phase == WZ_WAITING)
        send_wait_or_end(encoder);
    else if (next && one_more && (encoder->phase != WZ_UNSTARTED || request->steering.key))
        move_on(encoder, request);
    else
        return false;
    return true;
}

static void time_hello(wzcam_encoder *encoder, uint32_t now_ms, uint16_t after_ms) {
    encoder->hello_from_ms = now_ms;
    encoder->hello_after_ms = after_ms;
}

void wzcam_receive(wzcam_encoder *encoder, const uint8_t *packet, size_t length, uint32_t now_ms) {
    if (WZ_IS_ONE_WAY(encoder)) return;
    if (wzcam_finished(encoder) || (length && packet[0] == WZCAM_FIRMWARE_PACKET)) return;
    wz_request *request = &encoder->requests[encoder->waiting_request ^ 1];
    if (length > encoder->slicer.mtu || !wz_parse_request(packet, (uint32_t)length, request))
        encoder->bad_packets++;
    else if (act(encoder, request))
        time_hello(encoder, now_ms, SILENCE_MS);
}

static void hello_if_due(wzcam_encoder *encoder, uint32_t now_ms) {
    if (encoder->hello_after_ms == FROM_NEXT_POLL) time_hello(encoder, now_ms, SILENCE_MS);
    if (!encoder->reply_length && encoder->phase != WZ_FINISHED && !wzcam_wants_frame(encoder) &&
        now_ms - encoder->hello_from_ms >= encoder->hello_after_ms) {
        send_hello(encoder);
        time_hello(encoder, now_ms, HELLO_INTERVAL_MS);
    }
}

size_t wzcam_poll(wzcam_encoder *encoder, uint32_t now_ms, const uint8_t **packet) {
    if (WZ_IS_ONE_WAY(encoder))
        wz_one_way_produce(encoder);
    else
        hello_if_due(encoder, now_ms);
    size_t length = encoder->reply_length;
    encoder->reply_length = 0;
    *packet = encoder->reply;
    return length;
}

wzcam_status wzcam_submit(wzcam_encoder *encoder, const void *pixels, size_t size, uint32_t number,
                          uint32_t time_ms) {
    if (!wzcam_wants_frame(encoder)) return WZCAM_FRAME_NOT_WANTED;
    if (!pixels || size < encoder->frame_size) return WZCAM_SHORT_FRAME;
    if (WZ_IS_ONE_WAY(encoder)) {
        wz_one_way_submit(encoder, pixels, number, time_ms);
        return WZCAM_OK;
    }
    const wz_request *request = &encoder->requests[encoder->waiting_request];
    wz_syndrome_forget(&encoder->syndrome);
    encoder->hello_after_ms = FROM_NEXT_POLL;
    wz_code_first_slice(&encoder->slicer, &encoder->shared.workspace, &request->steering, pixels,
                        number, time_ms);
    encoder->phase = WZ_HOLDING;
    send_answers(encoder, request);
    return WZCAM_OK;
}

void wzcam_end(wzcam_encoder *encoder, uint32_t frames_captured) {
    bool was_waiting = wzcam_wants_frame(encoder);
    encoder->ended = true;
    encoder->frames_captured = frames_captured;
    if (!was_waiting || WZ_IS_ONE_WAY(encoder)) return;
    encoder->hello_after_ms = FROM_NEXT_POLL;
    send_wait_or_end(encoder);
}

bool wzcam_wants_frame(const wzcam_encoder *encoder) {
    return encoder->phase == WZ_WAITING && !encoder->ended;
}

bool wzcam_holds_frame(const wzcam_encoder *encoder) { return encoder->slicer.picture.data; }
bool wzcam_has_reply(const wzcam_encoder *encoder) { return encoder->reply_length; }
bool wzcam_finished(const wzcam_encoder *encoder) { return encoder->phase == WZ_FINISHED; }
uint32_t wzcam_bad_packets(const wzcam_encoder *encoder) { return encoder->bad_packets; }

size_t wzcam_receive_serial(wzcam_encoder *encoder, const uint8_t *bytes, size_t length,
                            uint32_t now_ms) {
    for (size_t used = 0; used < length;) {
        int32_t result = wzcam_deframe(&encoder->deframer, bytes[used++]);
        if (result == WZCAM_DEFRAME_BAD) encoder->bad_packets++;
        if (result < 0) continue;
        /* The buffer has only the start of a long packet, but that is all that the parser reads. */
        wzcam_receive(encoder, encoder->serial_packet, (size_t)result, now_ms);
        if (encoder->reply_length) return used;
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
