/* Feeds the core requests that are valid, nearly valid and random: fuzz_core SEED STREAMS.
 * Every buffer is exactly as long as it must be, so that a sanitiser sees any overrun. A second
 * encoder gets the same packets as a serial stream, and must give the same replies. */
#include "checks.h"
#include "live/encoder.h"

typedef struct {
    uint8_t data[2048];
    uint32_t bits;
} packet;

static uint32_t digest, slices, answers, rejected, wide_slices, later_slices;

/* Below 2^bits, and as likely small as large. */
static uint32_t amount(uint32_t bits) { return below(1u << below(bits + 1)); }

static void put(packet *out, uint32_t value, uint32_t count) {
    for (; count--; out->bits++)
        out->data[out->bits / 8] |= (uint8_t)((value >> count & 1) << (7 - out->bits % 8));
}

static void put_golomb(packet *out, uint32_t value, uint32_t order) {
    uint32_t word = (below(200) ? value : amount(31)) + (1u << order);
    put(out, 0, wz_bit_length(word) - 1 - order);
    put(out, word, wz_bit_length(word));
}

static void put_asks(packet *out) {
    for (uint32_t left = below(10) ? below(4) : below(19); left; left--) {
        bool plain = left == 1 && below(2);
        uint32_t first = below(7), last_piece = below(4) ? below(3) : amount(16);
        put(out, 2u + plain, 2);
        if (!plain && !below(3)) { /* few codewords and short stretches, as in top-ups */
            put(out, below(6) << 3 | 6, 6);
            put(out, 3 << 3 | below(2), 5);
            put_golomb(out, amount(7), 5);
            put_golomb(out, amount(6), 6);
            continue;
        }
        put(out, first, 3);
        put(out, below(50) ? first + below(7 - first) : below(8), 3);
        if (!plain) {
            put_golomb(out, last_piece, 0);
            put_golomb(out, below(last_piece + 1), 0);
            put(out, below(8), 3);
        }
        put_golomb(out, amount(below(2) ? 6 : 16), plain ? 0 : 5);
        put_golomb(out, amount(16), 6);
    }
}

static size_t make_request(packet *out, uint32_t sequence) {
    memset(out, 0, sizeof *out);
    if (below(2)) {
        put(out, ((sequence - !below(3)) & 7) << 4 | below(16), 8);
    } else {
        bool key = !below(6), more = key || below(2);
        put(out, 0x80 | ((sequence + (below(5) > 0)) & 7) << 4, 8);
        put(out, (uint32_t)key << 7 | below(53) << 1 | more, 8);
        if (more) {
            put(out, below(53), 6);
            put_golomb(out, amount(18), 4);
            put_golomb(out, amount(18), 4);
            put(out, below(256), 8);
        }
    }
    put_asks(out);
    uint32_t length = (out->bits + 7) / 8, damage = below(24);
    if (damage == 0) out->data[below(length)] ^= (uint8_t)(1 << below(8));
    if (damage == 1) length = below(length);
    if (damage == 2) length = below(1600);
    if (damage == 3)
        for (uint32_t i = below(2), end = length = amount(10); i < end; i++)
            out->data[i] = (uint8_t)below(256);
    return length;
}

static void choose_settings(wzcam_settings *settings) {
    memset(settings, 0, sizeof *settings);
    settings->width = 16 + amount(9);
    settings->height = 16 + amount(7);
    if (!below(60)) settings->width = 1920, settings->height = 300;
    settings->pixel_format = below(7);
    settings->colour = settings->pixel_format && below(3);
    if (below(2))
        settings->stride = wz_row_bytes(settings->pixel_format, settings->width) + below(9);
    settings->mtu = below(2) ? 64 + amount(8) : WZCAM_MAX_MTU - amount(8);
    settings->capacity = below(2) ? 0 : below(2) ? 256 + amount(10) : 65535;
    settings->overlap = below(2);
    settings->name = below(2) ? "exactly twenty-four long" : NULL;
}

static void paint(uint8_t *pixels, size_t size) {
    uint32_t kind = below(4), level = below(2) * 255, start = below(2) * below((uint32_t)size);
    for (size_t i = start; i < size; i++) {
        if (kind == 3 && !below(40)) level = below(256);
        pixels[i] = (uint8_t)(kind == 0 ? below(256) : kind == 1 ? 255 * below(2) : level);
    }
}

static void receive_both(wzcam_encoder *plain, wzcam_encoder *serial, uint32_t now_ms) {
    packet request;
    size_t length = make_request(&request, plain->sequence);
    uint8_t *exact = malloc(length), *framed = malloc(WZCAM_FRAMED_SIZE(length));
    memcpy(exact, request.data, length);
    wzcam_receive(plain, exact, length, now_ms);
    size_t size = wzcam_frame_packet(framed, exact, length);
    for (size_t used = 0; used < size;)
        used +=
            wzcam_receive_serial(serial, framed + used, 1 + below((uint32_t)(size - used)), now_ms);
    free(exact);
    free(framed);
}

static void poll_both(wzcam_encoder *plain, wzcam_encoder *serial, uint32_t now_ms) {
    const uint8_t *reply, *bytes;
    size_t length = wzcam_poll(plain, now_ms, &reply);
    size_t size = wzcam_poll_serial(serial, now_ms, &bytes);
    CHECK(length <= plain->slicer.mtu && !length == !size);
    if (!length) return;
    uint8_t unframed[WZCAM_MAX_MTU];
    wzcam_deframer deframer;
    wzcam_deframer_setup(&deframer, unframed, sizeof unframed);
    for (size_t i = 0; i + 1 < size; i++) CHECK(wzcam_deframe(&deframer, bytes[i]) < 0);
    CHECK(wzcam_deframe(&deframer, bytes[size - 1]) == (int32_t)length);
    CHECK(!memcmp(reply, unframed, length));
    for (size_t i = 0; i < length; i++) digest = 31 * digest + reply[i];
    if (reply[0] < 0x80) ++*(reply[0] & 15 ? &answers : &slices);
}

/* A sanitiser cannot see one part of the caller's memory run into the next. */
static void check_parts(const wzcam_encoder *encoder) {
    const wz_slicer *slicer = &encoder->slicer;
    const wz_indices *indices = &slicer->indices;
    const wz_grid *grid = &slicer->selection.grid;
    CHECK(indices->blocks <= wz_min(grid->blocks, WZ_MAX_CODED_BLOCKS));
    CHECK(!indices->starts[0] && indices->starts[indices->blocks] <= indices->capacity);
    CHECK(slicer->header.bits <= slicer->header.limit);
    CHECK(slicer->selection.ages[0] == 255 &&
          slicer->selection.ages[wz_age_bytes(grid) - 1] == 255);
    wide_slices += indices->any_wide;
    later_slices += wzcam_holds_frame(encoder);
}

static void run_stream(void) {
    wzcam_settings settings;
    choose_settings(&settings);
    size_t size = wzcam_memory_size(&settings), frame = wzcam_frame_size(&settings), needed;
    uint32_t skew = below(8), now_ms = 0;
    uint8_t *memory = malloc(size + skew), *other = malloc(size), *pixels = calloc(frame, 1);
    wzcam_encoder *plain, *serial;
    CHECK(wzcam_setup(&plain, &settings, memory, size - 1, &needed) == WZCAM_SHORT_MEMORY);
    CHECK(needed == size && !plain);
    CHECK(!wzcam_setup(&plain, &settings, memory + skew, size, NULL));
    CHECK(!wzcam_setup(&serial, &settings, other, size, NULL));
    for (uint32_t step = 0; step < 80; step++, now_ms += amount(11)) {
        receive_both(plain, serial, now_ms);
        poll_both(plain, serial, now_ms);
        if (wzcam_wants_frame(plain) && below(6)) {
            uint32_t number = amount(31), time_ms = amount(31);
            paint(pixels, frame);
            CHECK(wzcam_submit(plain, pixels, frame - 1, number, time_ms) == WZCAM_SHORT_FRAME);
            CHECK(!wzcam_submit(plain, pixels, frame, number, time_ms));
            CHECK(!wzcam_submit(serial, pixels, frame, number, time_ms));
        }
        if (step == 75) wzcam_end(plain, step), wzcam_end(serial, step);
        poll_both(plain, serial, now_ms);
        check_parts(plain);
    }
    CHECK(wzcam_bad_packets(plain) == wzcam_bad_packets(serial));
    rejected += wzcam_bad_packets(plain);

    for (uint32_t i = 0; i < 2000; i++) {
        uint8_t noise = (uint8_t)(below(400) ? 1 + below(255) : 0);
        CHECK(wzcam_receive_serial(serial, &noise, 1, now_ms) == 1);
    }
    free(memory);
    free(other);
    free(pixels);
}

/* Small changes make syndromes, and fresh noise the longest blocks. */
static void run_one_way_stream(void) {
    wzcam_settings settings;
    choose_settings(&settings);
    settings.mode = 1 + !below(4);
    settings.overlap = false;
    settings.qp = below(2) ? below(52) : below(8);
    settings.refresh = amount(8);
    if (settings.mode == WZCAM_ONE_WAY && below(2)) {
        settings.expect_loss = below(51);
        settings.two_links = below(2);
    }
    if (settings.mtu < WZ_ONE_WAY_MIN_MTU) settings.mtu = WZ_ONE_WAY_MIN_MTU;
    size_t size = wzcam_memory_size(&settings), frame = wzcam_frame_size(&settings);
    uint8_t *memory = malloc(size), *other = malloc(size), *pixels = calloc(frame, 1);
    wzcam_encoder *plain, *serial;
    CHECK(!wzcam_setup(&plain, &settings, memory, size, NULL));
    CHECK(!wzcam_setup(&serial, &settings, other, size, NULL));
    for (uint32_t number = 0; number < 6; number++) {
        uint32_t change = number && below(4) ? 1 + amount(4) : 0;
        if (!change) paint(pixels, frame);
        for (size_t i = 0; i < frame; i++) pixels[i] ^= (uint8_t)change;
        CHECK(!wzcam_submit(plain, pixels, frame, number, 0));
        CHECK(!wzcam_submit(serial, pixels, frame, number, 0));
        while (wzcam_holds_frame(plain)) {
            uint32_t sent = plain->one_way->sent, named = plain->one_way->name_due;
            poll_both(plain, serial, 0);
            uint32_t kind = plain->reply[1] & 15;
            CHECK(wzcam_links(plain) == (kind == 6 ? 3 : kind == 5 ? 2 : 1));
            bool rewound = kind == 4 && plain->one_way->robust->link;
            CHECK(named || rewound || plain->one_way->sent > sent);
            check_parts(plain);
        }
    }
    free(memory);
    free(other);
    free(pixels);
}

int main(int count, char **arguments) {
    CHECK(count == 3);
    random_state = strtoull(arguments[1], NULL, 10);
    for (int streams = atoi(arguments[2]); streams; streams--) {
        run_stream();
        if (streams % 4 == 0) run_one_way_stream();
    }
    printf("%u %u %u %u %u %u\n", digest, slices, answers, rejected, wide_slices, later_slices);
    return 0;
}
