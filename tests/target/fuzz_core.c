/* Feeds the core packets and saved states that are valid, nearly valid and random:
 * fuzz_core SEED STREAMS. Every buffer is exactly as long as it must be, so that a sanitiser sees
 * any overrun. A second encoder gets the same packets as a serial stream, and must send the same. */
#include "checks.h"
#include "codes/crc.h"
#include "live/packets.h"

typedef struct {
    uint8_t data[2048];
    uint32_t bits;
} packet;

typedef struct {
    wzcam_settings settings;
    wzcam_encoder *plain, *serial;
    uint8_t *memory[2], *stale_state;
    size_t size, stale_size;
    uint32_t now_ms;
} twins;

static uint32_t digest, data, answers, calls, rejected, syndromes, later_slices, resumed, refused;
static uint32_t lost, finished;

/* Below 2^bits, and as likely small as large. */
static uint32_t amount(uint32_t bits) { return below(1u << below(bits + 1)); }

static void put(packet *out, uint32_t value, uint32_t count) {
    for (; count--; out->bits++)
        out->data[out->bits / 8] |= (uint8_t)((value >> count & 1) << (7 - out->bits % 8));
}

/* Now and then it puts the field's limit, one more, or anything at all. */
static void put_golomb(packet *out, uint32_t value, uint32_t order, uint32_t limit) {
    if (!below(40)) value = below(4) ? limit + !below(3) : amount(31);
    uint32_t word = value + (1u << order);
    put(out, 0, wz_bit_length(word) - 1 - order);
    put(out, word, wz_bit_length(word));
}

static bool put_flag(packet *out, bool flag) {
    put(out, flag, 1);
    return flag;
}

static void put_qp(packet *out) { put(out, below(2) ? below(8) : below(below(20) ? 52 : 64), 6); }

static void put_steering(packet *out) {
    put_qp(out);
    put_qp(out);
    put_golomb(out, amount(12), 4, 262143);
    put_golomb(out, amount(12), 4, 262143);
    put(out, below(256), 8);
}

static void put_sizing(packet *out) {
    uint32_t starts = below(64);
    put(out, starts << 6 | amount(6), 12);
    for (starts = starts << 1 | 1; starts; starts &= starts - 1) put(out, amount(10), 10);
}

static void put_pacing(packet *out) {
    put_golomb(out, amount(5), 2, 255);
    put_golomb(out, 1 + amount(10), 6, 65535);
    put_golomb(out, amount(10), 6, 1 << 22);
    put_golomb(out, below(2) * amount(8), 0, 1 << 22);
}

static void put_asks(packet *out) {
    for (uint32_t left = below(10) ? below(4) : below(60); left; left--) {
        put(out, 1, 1);
        bool repeat = put_flag(out, !below(4));
        if (!repeat) {
            put_golomb(out, below(4) ? 0 : amount(3), 0, 4095);
            put(out, below(2) ? below(8) : below(2) * 7, 3);
            put_golomb(out, amount(4), 0, 8192);
        }
        put_golomb(out, amount(11), repeat ? 8 : 0, 1 << 20);
        put_golomb(out, amount(10), repeat ? 8 : 2, 65535);
    }
}

/* Returns the seed of the packet's CRC. */
static uint32_t put_host_packet(packet *out, const wzcam_encoder *encoder) {
    const wz_stream *stream = &encoder->stream;
    if ((encoder->phase == WZ_UNSTARTED) == (below(30) > 0)) {
        put(out, WZ_WELCOME, 8);
        put(out, amount(31), 32);
        put_qp(out);
        put_steering(out);
        put_sizing(out);
        put_pacing(out);
        uint8_t description[WZ_DESCRIPTION_BYTES];
        uint32_t length = wz_describe(encoder, description);
        return (uint32_t)description[length] << 8 | description[length + 1];
    }
    if (!below(60)) {
        put(out, WZ_RESTART, 8);
        put(out, wz_stream_place(stream) ^ !below(4), 24);
    } else {
        uint32_t sent = stream->ring.sent_slices;
        uint32_t confirm = !below(60) ? sent + 1 : below(2) ? sent : below(sent + 1);
        put(out, WZ_REPLY, 8);
        put(out, stream->heard + (below(20) ? 1 : below(3)), 8);
        put(out, stream->ring.confirmed + confirm, 12);
        put(out, below(2), 1);
        if (put_flag(out, !below(4))) put_steering(out);
        if (put_flag(out, !below(4))) put_sizing(out);
        if (put_flag(out, !below(4))) put_pacing(out);
        put_asks(out);
    }
    return stream->token & 0xFFFF;
}

/* Most damage comes before the CRC is made, so that the parser meets it. */
static size_t make_packet(packet *out, const wzcam_encoder *encoder) {
    memset(out, 0, sizeof *out);
    uint32_t seed = put_host_packet(out, encoder);
    uint32_t length = (out->bits + 7) / 8, damage = below(32);
    if (damage == 0) out->data[below(length)] ^= (uint8_t)(1 << below(8));
    if (damage == 1) length = below(length);
    if (damage == 2) length = below(2) ? 250 + below(8) : below(1600);
    if (damage == 3)
        for (uint32_t i = below(5), end = length = amount(9); i < end; i++)
            out->data[i] = (uint8_t)below(256);
    uint32_t crc = wz_crc16(seed, out->data, length) ^ (damage == 4);
    out->data[length] = (uint8_t)(crc >> 8);
    out->data[length + 1] = (uint8_t)crc;
    return damage == 5 ? below(4) : length + 2;
}

static void choose_settings(wzcam_settings *settings) {
    memset(settings, 0, sizeof *settings);
    settings->width = 16 + amount(8);
    settings->height = 16 + amount(7);
    if (!below(60)) settings->width = 1920, settings->height = 300;
    settings->pixel_format = below(7);
    settings->colour = settings->pixel_format && below(3);
    if (below(2))
        settings->stride = wz_row_bytes(settings->pixel_format, settings->width) + below(9);
    settings->mtu = below(2) ? WZ_MIN_MTU + amount(8) : WZCAM_MAX_MTU - amount(8);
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
    packet made;
    size_t length = make_packet(&made, plain);
    bool had_stream = plain->phase == WZ_WAITING;
    uint8_t *exact = malloc(length), *framed = malloc(WZCAM_FRAMED_SIZE(length));
    memcpy(exact, made.data, length);
    wzcam_receive(plain, exact, length, now_ms);
    size_t size = wzcam_frame_packet(framed, exact, length);
    for (size_t used = 0; used < size;)
        used +=
            wzcam_receive_serial(serial, framed + used, 1 + below((uint32_t)(size - used)), now_ms);
    lost += had_stream && plain->phase == WZ_UNSTARTED;
    free(exact);
    free(framed);
}

static bool poll_both(wzcam_encoder *plain, wzcam_encoder *serial, uint32_t now_ms) {
    const uint8_t *reply, *bytes;
    bool may_sleep = wzcam_sleep_ms(plain, now_ms);
    size_t length = wzcam_poll(plain, now_ms, &reply);
    size_t size = wzcam_poll_serial(serial, now_ms, &bytes);
    CHECK(length <= plain->slicer.mtu && !length == !size);
    if (!length) return false;
    CHECK(!may_sleep);
    uint8_t unframed[WZCAM_MAX_MTU];
    wzcam_deframer deframer;
    wzcam_deframer_setup(&deframer, unframed, sizeof unframed);
    for (size_t i = 0; i + 1 < size; i++) CHECK(wzcam_deframe(&deframer, bytes[i]) < 0);
    CHECK(wzcam_deframe(&deframer, bytes[size - 1]) == (int32_t)length);
    CHECK(!memcmp(reply, unframed, length));
    for (size_t i = 0; i < length; i++) digest = 31 * digest + reply[i];
    if (reply[0] >> 4 == 9) ++*(reply[0] >= 0x9C ? &calls : reply[0] & 3 ? &answers : &data);
    return true;
}

/* A sanitiser cannot see one part of the caller's memory run into the next. */
static void check_parts(const wzcam_encoder *encoder) {
    const wz_selection *selection = &encoder->slicer.selection;
    const wz_grid *grid = &selection->grid;
    CHECK(selection->ages[0] == 255 && selection->ages[wz_age_bytes(grid) - 1] == 255);
    later_slices += wzcam_holds_frame(encoder);
    if (WZ_IS_ONE_WAY(encoder)) {
        const wz_indices *indices = &encoder->slicer.indices;
        CHECK(indices->blocks <= wz_min(grid->blocks, WZ_MAX_CODED_BLOCKS));
        CHECK(!indices->starts[0] && indices->starts[indices->blocks] <= indices->capacity);
        return;
    }
    const wz_ring *ring = &encoder->stream.ring;
    CHECK(ring->used <= (uint32_t)(selection->ages - (uint8_t *)encoder->ring_words));
    uint32_t at = 0, frames = 0;
    while (at < ring->used) {
        const wz_slice *slice = wz_slice_at(encoder->ring_words, at);
        CHECK(sizeof *slice + slice->packed_bytes + slice->head_bytes <= wz_slice_size(slice));
        syndromes += slice->opening_bytes && slice->blocks && !slice->plain;
        frames += slice->ends_frame;
        at += wz_slice_size(slice);
    }
    CHECK(at == ring->used && frames == wzcam_held_frames(encoder));
}

/* Builds both encoders in new memory, as after a loss of power. */
static void boot(twins *both) {
    uint32_t skew = below(8);
    for (uint32_t i = 0; i < 2; i++) {
        free(both->memory[i]);
        both->memory[i] = malloc(both->size + skew);
        memset(both->memory[i], (int)below(256), both->size + skew);
        CHECK(!wzcam_setup(i ? &both->serial : &both->plain, &both->settings,
                           both->memory[i] + skew, both->size, NULL));
    }
}

/* Resumes from a copy of `size` bytes, with one of them spoilt unless `spoil_at` is beyond. */
static bool resume_both(twins *both, const uint8_t *state, size_t size, size_t spoil_at) {
    uint32_t skew = below(4);
    uint8_t *copy = malloc(size + skew);
    memcpy(copy + skew, state, size);
    if (spoil_at < size) copy[skew + spoil_at] ^= (uint8_t)(1 + below(255));
    wzcam_status status = wzcam_resume(both->plain, copy + skew, size, both->now_ms);
    CHECK(wzcam_resume(both->serial, copy + skew, size, both->now_ms) == status);
    CHECK(status == WZCAM_OK || (status == WZCAM_BAD_STATE && both->plain->phase == WZ_UNSTARTED));
    ++*(status ? &refused : &resumed);
    free(copy);
    return !status;
}

static void cut_the_power(twins *both) {
    size_t size = wzcam_state_size(both->plain);
    CHECK(!size == wzcam_holds_frame(both->plain));
    if (!size) return;
    uint8_t *state = malloc(size);
    CHECK(!wzcam_save(both->plain, state, size - 1));
    CHECK(wzcam_save(both->plain, state, size) == size);
    if (!below(8)) {
        both->settings.build_id++;
        boot(both);
        CHECK(!resume_both(both, state, size, size));
        both->settings.build_id--;
    }
    boot(both);
    CHECK(!resume_both(both, state, below((uint32_t)size), size));
    CHECK(!resume_both(both, state, size, below(below(2) ? 12 : (uint32_t)size)));
    if (both->stale_state && !below(6))
        CHECK(resume_both(both, both->stale_state, both->stale_size, both->stale_size));
    else if (below(10))
        CHECK(resume_both(both, state, size, size));
    free(both->stale_state);
    both->stale_state = state;
    both->stale_size = size;
}

static void run_stream(void) {
    twins both = {.now_ms = below(2) ? 0 : 0u - amount(16)};
    wzcam_settings *settings = &both.settings;
    choose_settings(settings);
    settings->qp = below(52);
    settings->latency_ms = below(2) * amount(12);
    settings->heartbeat_ms = below(2) * (100 + amount(12));
    settings->ring = below(2) * (WZ_MIN_RING + amount(16));
    size_t frame = wzcam_frame_size(settings), needed;
    uint8_t *pixels = calloc(frame, 1);
    both.size = wzcam_memory_size(settings);
    CHECK(wzcam_setup(&both.plain, settings, pixels, both.size - 1, &needed) == WZCAM_SHORT_MEMORY);
    CHECK(needed == both.size && !both.plain);
    boot(&both);
    for (uint32_t step = 0, number = 0; step < 90; step++) {
        both.now_ms += amount(below(20) ? 11 : 31);
        if (!below(16)) cut_the_power(&both);
        wzcam_encoder *plain = both.plain, *serial = both.serial;
        if (below(5)) receive_both(plain, serial, both.now_ms);
        for (uint32_t polls = below(4) ? 99 : below(3); polls; polls--)
            if (!poll_both(plain, serial, both.now_ms)) break;
        if (wzcam_wants_frame(plain) && below(6)) {
            uint32_t time_ms = amount(31);
            number += below(8) ? 1 : amount(31);
            if (below(3)) paint(pixels, frame);
            CHECK(wzcam_submit(plain, pixels, frame - 1, number, time_ms) == WZCAM_SHORT_FRAME);
            CHECK(!wzcam_submit(plain, pixels, frame, number, time_ms));
            CHECK(!wzcam_submit(serial, pixels, frame, number, time_ms));
        }
        if (step >= 75) wzcam_end(plain, number), wzcam_end(serial, number);
        check_parts(plain);
    }
    CHECK(wzcam_bad_packets(both.plain) == wzcam_bad_packets(both.serial));
    rejected += wzcam_bad_packets(both.plain);
    finished += wzcam_finished(both.plain);

    for (uint32_t i = 0; i < 2000; i++) {
        uint8_t noise = (uint8_t)(below(400) ? 1 + below(255) : 0);
        CHECK(wzcam_receive_serial(both.serial, &noise, 1, both.now_ms) == 1);
    }
    free(both.memory[0]);
    free(both.memory[1]);
    free(both.stale_state);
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
    printf("%u %u %u %u %u %u ", digest, lost, finished, data, answers, calls);
    printf("%u %u %u %u %u\n", rejected, syndromes, later_slices, resumed, refused);
    return 0;
}
