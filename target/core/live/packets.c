#include "packets.h"

#include <stddef.h>

#include "../codes/crc.h"
#include "opening.h"

#define MAGIC_AND_VERSION 0x575A02
#define HELLO_HEADER_BYTES 5
#define ANNOUNCEMENT_BYTES 16 /* that a seal adds to a HELLO, beyond what it adds to any packet */
#define LONGEST_ANSWER 65535

enum { MORE, DONE, BLOCKED, CALL }; /* states */
enum { NO_ANSWER, ANSWER_STARTS, ANSWER_GOES_ON };

/* Pads, appends the CRC, and returns the whole length. */
static uint32_t put_crc(wz_writer *writer, uint32_t seed) {
    uint32_t length = wz_writer_finish(writer);
    wz_put(writer, wz_crc16(seed, writer->data, length), 16);
    return length + 2;
}

uint32_t wz_describe(const wzcam_encoder *encoder, uint8_t out[WZ_DESCRIPTION_BYTES]) {
    wz_writer writer = {out, 0, UINT32_MAX};
    wz_put(&writer, encoder->slicer.picture.width << 12 | encoder->slicer.picture.height, 24);
    wz_put(&writer, 128u * encoder->colour + 64u * encoder->full_range + encoder->qp, 8);
    wz_put(&writer, encoder->slicer.mtu << 16 | encoder->rate_numerator, 32);
    wz_put(&writer, encoder->rate_denominator, 24);
    wz_put(&writer, encoder->build_id, 32);
    wz_put(&writer, encoder->bitrate, 32);
    wz_put(&writer, encoder->latency_ms, 24);
    wz_put(&writer, encoder->heartbeat_ms, 32);
    wz_put(&writer, encoder->stream.ring.size, 24);
    wz_put(&writer, encoder->last_id, 16);
    wz_put_bits(&writer, encoder->name, 0, 8u * encoder->name_length);
    return put_crc(&writer, WZ_CRC16_START) - 2;
}

void wz_send_hello(wzcam_encoder *encoder) {
    uint8_t description[WZ_DESCRIPTION_BYTES];
    uint32_t length = wz_describe(encoder, description) + 2;
    uint32_t part_bytes = encoder->slicer.mtu - HELLO_HEADER_BYTES - ANNOUNCEMENT_BYTES;
    uint32_t last = wz_divide(length - 1, part_bytes), part = encoder->hello_part;
    encoder->hello_part = (uint8_t)(part == last ? 0 : part + 1);
    wz_writer writer = {encoder->reply, 0, UINT32_MAX};
    wz_put(&writer, (uint32_t)WZ_HELLO << 24 | MAGIC_AND_VERSION, 32);
    wz_put(&writer, part << 3 | last, 8);
    length = wz_min(part_bytes, length - part * part_bytes);
    wz_copy(encoder->reply + HELLO_HEADER_BYTES, description + part * part_bytes, length);
    encoder->reply_length = HELLO_HEADER_BYTES + length;
}

static void put_header(const wz_stream *stream, uint32_t flags, wz_writer *writer) {
    wz_put(writer, (WZ_DATA | flags) << 16 | (uint16_t)stream->token, 24);
    wz_put(writer, wz_stream_place(stream), 24);
}

void wz_send_call(wzcam_encoder *encoder, bool probe, bool crowded) {
    const wz_stream *stream = &encoder->stream;
    encoder->reply[0] = WZ_HELLO;
    wz_writer writer = {encoder->reply + probe, 0, UINT32_MAX};
    put_header(stream, CALL << 2 | 2u * encoder->ended | crowded, &writer);
    wz_put_golomb(&writer, stream->ring.used ? 0 : stream->gap, 0);
    encoder->reply_length = probe + put_crc(&writer, (uint16_t)stream->token);
}

/* Returns false, and ends the answer, if no ask is left. `after` is left past the ask. */
WZ_NOINLINE bool peek_ask(wz_answer *answer, wz_ask *ask, wz_reader *after) {
    wz_copy(after, &answer->asks, sizeof *after);
    if (answer->sent < LONGEST_ANSWER && wz_parse_ask(after, ask)) return true;
    answer->asks.data = NULL;
    return false;
}

void wz_start_answer(wz_answer *answer, const uint8_t *packet, uint32_t length,
                     uint32_t first_bit) {
    wz_copy(answer->reply, packet, length);
    answer->asks.data = answer->reply;
    answer->asks.bits = first_bit;
    answer->asks.limit = 8 * (length - 2);
    answer->place = answer->piece = answer->done = answer->sent = 0;
    wz_ask ask;
    wz_reader after;
    peek_ask(answer, &ask, &after);
}

static void read_repeat(wzcam_encoder *encoder, uint32_t offset, uint8_t *out, uint32_t count) {
    uint32_t stop = wz_first_unopened(&encoder->stream.ring, encoder->ring_words);
    for (uint32_t at = 0; at < stop && count;) {
        wz_slice *slice = wz_slice_at(encoder->ring_words, at);
        at += wz_slice_size(slice);
        if (offset >= slice->opening_bytes) {
            offset -= slice->opening_bytes;
            continue;
        }
        uint32_t step = wz_min(count, slice->opening_bytes - offset);
        wz_read_opening(encoder, slice, offset, out, step);
        offset = 0, out += step, count -= step;
    }
    wz_clear(out, count);
}

/* Reads on in a top-up's piece, and returns how many pieces the ask has. */
static uint32_t read_top_up(wzcam_encoder *encoder, const wz_ask *ask, uint8_t *out,
                            uint32_t count) {
    const wz_answer *answer = &encoder->answer;
    wz_slice *slice =
        wz_opened_slice(&encoder->stream.ring, encoder->ring_words, answer->place + ask->slices_on);
    uint32_t offset = ask->offset + answer->done;
    if (slice && ask->stage == WZ_PLAIN_STRING) {
        wz_read_string(encoder, slice, WZ_PLAIN_STRING, 0, offset, out, count);
        return 1;
    }
    uint32_t pieces = slice ? slice->pieces[ask->stage] : 0;
    if (!pieces || ask->piece > pieces) {
        wz_clear(out, count);
        return 1;
    }
    wz_read_string(encoder, slice, ask->stage, ask->piece ? ask->piece - 1 : answer->piece,
                   offset + WZ_CHECK_BYTES + slice->lengths[ask->stage], out, count);
    return ask->piece ? 1 : pieces;
}

/* These two fill from `out` up to `end` at most, and return where they stopped. */

static uint8_t *put_answer(wzcam_encoder *encoder, uint8_t *out, const uint8_t *end) {
    wz_answer *answer = &encoder->answer;
    wz_ask ask;
    wz_reader after;
    while (peek_ask(answer, &ask, &after) && out != end) {
        uint32_t room = wz_min((uint32_t)(end - out), LONGEST_ANSWER - answer->sent);
        uint32_t count = wz_min(room, ask.count - answer->done), pieces = 1;
        if (ask.repeat)
            read_repeat(encoder, ask.offset + answer->done, out, count);
        else
            pieces = read_top_up(encoder, &ask, out, count);
        out += count, answer->sent += count;
        if ((answer->done += count) < ask.count) continue;
        answer->done = 0;
        if (++answer->piece < pieces) continue;
        answer->piece = 0;
        answer->place += ask.slices_on;
        answer->asks.bits = after.bits;
    }
    return out;
}

static uint8_t *put_openings(wzcam_encoder *encoder, uint8_t *out, const uint8_t *end) {
    wz_ring *ring = &encoder->stream.ring;
    while (ring->sending < ring->used && out != end) {
        wz_slice *slice = wz_slice_at(encoder->ring_words, ring->sending);
        if (!ring->sent_bytes) wz_open_slice(encoder, slice);
        uint32_t count = wz_min((uint32_t)(end - out), slice->opening_bytes - ring->sent_bytes);
        wz_read_opening(encoder, slice, ring->sent_bytes, out, count);
        out += count, encoder->stream.offset += count;
        if ((ring->sent_bytes += count) < slice->opening_bytes) continue;
        ring->sending += wz_slice_size(slice);
        ring->sent_bytes = 0;
        ring->sent_slices++;
    }
    return out;
}

bool wz_has_data(const wzcam_encoder *encoder) {
    return encoder->answer.asks.data || encoder->stream.ring.sending < encoder->stream.ring.used;
}

void wz_send_data(wzcam_encoder *encoder, bool blocked) {
    const wz_answer *answer = &encoder->answer;
    uint32_t kind = !answer->asks.data ? NO_ANSWER : answer->sent ? ANSWER_GOES_ON : ANSWER_STARTS;
    wz_writer writer = {encoder->reply, 0, UINT32_MAX};
    put_header(&encoder->stream, kind, &writer);
    if (kind == ANSWER_GOES_ON) wz_put(&writer, answer->sent, 16);
    uint8_t *out = encoder->reply + (writer.bits >> 3);
    const uint8_t *end = encoder->reply + encoder->slicer.mtu;
    if (kind != NO_ANSWER) out = put_answer(encoder, out, end);
    out = put_openings(encoder, out, end);
    encoder->reply[0] |= (wz_has_data(encoder) ? MORE : blocked ? BLOCKED : DONE) << 2;
    encoder->reply_length = (uint32_t)(out - encoder->reply);
}
