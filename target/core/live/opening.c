#include "opening.h"

#include <stddef.h>

#define MAX_LOAD ((1u << 22) - 1)
#define LOG2_PIECE_BITS 11 /* half of the longest syndrome, which leaves room for top-ups */
#define LONGEST_SYNDROME_BYTES 512

/* Returns the band after the last of the stage that starts at `band`. */
static uint32_t stage_stop(uint32_t starts, uint32_t band) {
    while (++band < WZ_BANDS && !(starts >> (band - 1) & 1)) continue;
    return band;
}

static uint32_t square_root(uint32_t value) {
    uint32_t root = 0;
    for (uint32_t bit = 1u << (wz_bit_length(value) >> 1); bit; bit >>= 1)
        if ((root + bit) * (root + bit) <= value) root += bit;
    return root;
}

/* Says if the bookmark is at this string, and moves it there. */
static bool is_marked(wz_bookmark *mark, const wz_slice *slice, uint32_t stage, uint32_t piece) {
    bool marked = mark->slice == slice && mark->stage == stage && mark->piece == piece;
    mark->slice = slice;
    mark->stage = stage;
    mark->piece = piece;
    return marked;
}

static void rewind_plain(wz_bookmark *mark) {
    wz_start_plain(&mark->contexts);
    mark->packed_at = mark->dropped_bytes = mark->bits = 0;
}

/* The slots hold a stretch of the plain string. This returns where that ends, in bytes. */
static uint32_t plain_end(const wz_bookmark *mark) {
    return mark->dropped_bytes + (mark->bits >> 3);
}

static bool is_full(const wz_bookmark *mark) {
    return mark->bits >> 3 >= sizeof(wz_slots) - WZ_LONGEST_PLAIN_BLOCK - WZ_WRITER_SLACK;
}

/* Adds the next block to the stretch, which starts afresh if it is full. Returns false if no block
 * is left. */
static bool extend_plain(wz_bookmark *mark, wz_slice *slice, uint8_t *stretch) {
    if (mark->packed_at == slice->packed_bytes) return false;
    if (is_full(mark)) {
        mark->dropped_bytes = plain_end(mark);
        stretch[0] = stretch[mark->bits >> 3];
        mark->bits &= 7;
    }
    const uint8_t *block = wz_packed_blocks(slice) + mark->packed_at;
    wz_writer writer = {stretch, mark->bits, UINT32_MAX};
    wz_put_plain_packed(block, &mark->contexts, &writer);
    if ((mark->packed_at += *block) == slice->packed_bytes) wz_writer_finish(&writer);
    mark->bits = writer.bits;
    return true;
}

/* Returns the plain code's length in bytes. Its first stretch is left in the slots to be read. */
static uint32_t measure_plain(wzcam_encoder *encoder, wz_slice *slice) {
    wz_bookmark *mark = &encoder->bookmark;
    is_marked(mark, slice, WZ_PLAIN_STRING, 0);
    rewind_plain(mark);
    while (!is_full(mark) && extend_plain(mark, slice, (uint8_t *)encoder->shared.slots.words))
        continue;
    wz_plain_contexts contexts;
    wz_copy(&contexts, &mark->contexts, sizeof contexts);
    wz_writer counter = {NULL, mark->bits, 0};
    const uint8_t *block = wz_packed_blocks(slice) + mark->packed_at;
    for (; block != wz_head(slice); block += *block)
        wz_put_plain_packed(block, &contexts, &counter);
    return wz_writer_finish(&counter);
}

static void read_plain(wzcam_encoder *encoder, wz_slice *slice, uint32_t offset, uint8_t *out,
                       uint32_t count) {
    wz_bookmark *mark = &encoder->bookmark;
    uint8_t *stretch = (uint8_t *)encoder->shared.slots.words;
    if (!is_marked(mark, slice, WZ_PLAIN_STRING, 0) || offset < mark->dropped_bytes)
        rewind_plain(mark);
    do {
        if (offset >= plain_end(mark)) continue;
        uint32_t step = wz_min(count, plain_end(mark) - offset);
        wz_copy(out, stretch + (offset - mark->dropped_bytes), step);
        offset += step, out += step, count -= step;
    } while (count && extend_plain(mark, slice, stretch));
    wz_clear(out, count);
}

void wz_read_string(wzcam_encoder *encoder, wz_slice *slice, uint32_t stage, uint32_t piece,
                    uint32_t offset, uint8_t *out, uint32_t count) {
    if (stage == WZ_PLAIN_STRING) {
        read_plain(encoder, slice, offset, out, count);
        return;
    }
    wz_bookmark *mark = &encoder->bookmark;
    wz_syndrome *syndrome = &mark->syndrome;
    /* A syndrome can be read only once, so going back means building it again. */
    if (!is_marked(mark, slice, stage, piece) ||
        wz_max(offset, WZ_CHECK_BYTES) < WZ_CHECK_BYTES + syndrome->bytes_read) {
        wz_codeword codeword;
        codeword.pieces = slice->pieces[stage];
        codeword.piece = piece;
        for (codeword.first_band = 0; stage; stage--)
            codeword.first_band = stage_stop(slice->starts, codeword.first_band);
        codeword.last_band = stage_stop(slice->starts, codeword.first_band) - 1;
        wz_build_packed(syndrome, &encoder->shared.slots, wz_packed_blocks(slice), slice->blocks,
                        slice->planes, &codeword);
    }
    for (; offset < WZ_CHECK_BYTES && count; offset++, count--)
        *out++ = (uint8_t)(syndrome->check >> (24 - 8 * offset));
    if (count)
        wz_read_syndrome(syndrome, &encoder->shared.slots, offset - WZ_CHECK_BYTES, out, count);
}

void wz_read_opening(wzcam_encoder *encoder, wz_slice *slice, uint32_t offset, uint8_t *out,
                     uint32_t count) {
    if (offset < slice->head_bytes) {
        uint32_t step = wz_min(count, slice->head_bytes - offset);
        wz_copy(out, wz_head(slice) + offset, step);
        offset += step, out += step, count -= step;
    }
    offset -= slice->head_bytes;
    if (slice->plain && count) {
        read_plain(encoder, slice, offset, out, count);
        return;
    }
    for (uint32_t stage = 0; count; stage++) {
        uint32_t length = WZ_CHECK_BYTES + slice->lengths[stage];
        for (uint32_t piece = 0; piece < slice->pieces[stage] && count; piece++) {
            if (offset >= length) {
                offset -= length;
                continue;
            }
            uint32_t step = wz_min(count, length - offset);
            wz_read_string(encoder, slice, stage, piece, offset, out, step);
            offset = 0, out += step, count -= step;
        }
    }
}

/* Fills in each stage's pieces and length, and returns their bytes. */
static uint32_t size_stages(const wz_orders *orders, wz_slice *slice) {
    uint32_t bytes = 0, blocks = slice->blocks;
    slice->starts = orders->starts;
    for (uint32_t stage = 0, band = 0; band < WZ_BANDS; stage++) {
        uint32_t load = 0, label_bits = 0;
        for (uint32_t stop = stage_stop(slice->starts, band); band < stop; band++) {
            load += slice->loads[band];
            label_bits +=
                slice->planes[band] * (0u + wz_band_start[band + 1] - wz_band_start[band]);
        }
        if (!label_bits) continue;
        uint32_t bits = wz_min(load, MAX_LOAD) * orders->gains_q8[stage] >> 8;
        uint32_t most_blocks = wz_divide(WZ_MAX_CODEWORD_BITS, label_bits);
        uint32_t pieces = wz_max(wz_divide(blocks + most_blocks - 1, most_blocks),
                                 (bits + (1u << LOG2_PIECE_BITS) - 1) >> LOG2_PIECE_BITS);
        pieces = wz_min(pieces, blocks);
        bits = wz_divide(bits, pieces);
        bits += orders->margin_q3 * square_root(bits + 32) >> 3;
        if (slice->key) bits = 0; /* only the host can tell what other cameras' views will save */
        slice->pieces[stage] = (uint16_t)pieces;
        slice->lengths[stage] = (uint16_t)wz_min((bits + 7) >> 3, LONGEST_SYNDROME_BYTES);
        bytes += pieces * (WZ_CHECK_BYTES + slice->lengths[stage]);
    }
    return bytes;
}

static void put_sizing(wz_stream *stream, const wz_slice *slice, wz_writer *head) {
    bool new_stages = slice->starts != stream->last_starts;
    wz_put(head, (stream->heard & 7u) << 1 | new_stages, 4);
    if (new_stages) wz_put(head, stream->last_starts = slice->starts, 6);
    for (uint32_t stage = 0; stage < WZ_BANDS; stage++) {
        if (!slice->pieces[stage]) continue;
        wz_put_golomb(head, slice->pieces[stage] - 1u, 0);
        wz_put_golomb(head, slice->lengths[stage], 4);
    }
}

void wz_open_slice(wzcam_encoder *encoder, wz_slice *slice) {
    wz_writer head = {wz_head(slice), slice->header_bits, UINT32_MAX};
    uint32_t bytes = 0;
    if (slice->blocks) {
        bytes = size_stages(&encoder->stream.orders, slice);
        /* The plain code takes about five bits for each packed byte. */
        slice->plain = bytes >= 5 * slice->packed_bytes >> 3 ||
                       (slice->key && encoder->stream.orders.margin_q3);
        wz_put(&head, slice->plain, 1);
        if (slice->plain) {
            wz_clear(slice->pieces, sizeof slice->pieces);
            bytes = measure_plain(encoder, slice);
            wz_put_golomb(&head, bytes, 8);
        } else {
            put_sizing(&encoder->stream, slice, &head);
        }
    }
    slice->head_bytes = (uint16_t)wz_writer_finish(&head);
    slice->opening_bytes = slice->head_bytes + bytes;
}
