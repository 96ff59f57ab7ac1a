#include "test_port.h"

#include "meter.h"
#include "semihosting.h"
#include "system.h"
#include "wzcam.h"

#define HEADER_BYTES 4
#define MAX_DATA_BYTES 1024
#define MAX_RESULT_WORDS 128
#define IS_FLAG 0x80u /* beside the offset of a setting */

enum { IDENTIFY, SETUP, RESTART, SPIN, WRITE, LOAD, PROFILE, BINS, RECEIVE, POLL, SUBMIT, END };
enum { SLEEP = END + 1, SAVE, RESUME, READ_STATE, WRITE_STATE };
enum { START_FRAME = WRITE_STATE + 1, WANTED_ROW, STRIP };
#ifdef TEST_STRIPS
#define LAST_OPERATION STRIP
#else
#define LAST_OPERATION WRITE_STATE
#endif
enum { REFUSED = 255 }; /* beside the values of wzcam_status */
enum { WANTS_FRAME = 1, HOLDS_FRAME = 2, FINISHED = 4, SENT_PACKET = 8 };

/* Apart from the small variables, which one base address and short instructions can then reach. */
#define LARGE __attribute__((section(".bss.large")))

LARGE static struct {
    uint8_t marker, operation, tag, word_count;
    uint32_t words[(4 + MAX_DATA_BYTES) / 4 + 1]; /* then data, and a zero after it */
} command;
static uint8_t *data;
static uint32_t data_length;

LARGE static struct {
    uint8_t marker, tag, status, flags;
    uint32_t words[MAX_RESULT_WORDS];
} result;
static uint32_t result_words;

static wzcam_deframer deframer;
static bool counts_cycles, taken;
static wzcam_encoder *encoder;
static uint8_t *frame, *state;
static uint32_t frame_size, state_room, returned, *bins;
static const uint8_t *camera_bytes;
static size_t camera_length;

void test_port_start(void) {
    wzcam_deframer_setup(&deframer, (uint8_t *)&command, sizeof command);
    counts_cycles = meter_start();
}

static void put(uint32_t word) { result.words[result_words++] = word; }

static uint32_t setup(void) {
#define NUMBER(field) offsetof(wzcam_settings, field)
#define FLAG(field) (IS_FLAG | offsetof(wzcam_settings, field))
    static const uint8_t fields[] = {
        NUMBER(width),      NUMBER(height),       NUMBER(pixel_format),   NUMBER(stride),
        NUMBER(qp),         NUMBER(mtu),          NUMBER(rate_numerator), NUMBER(rate_denominator),
        NUMBER(capacity),   NUMBER(build_id),     FLAG(colour),           FLAG(full_range),
        FLAG(overlap),      NUMBER(mode),         NUMBER(refresh),        NUMBER(bitrate),
        NUMBER(expect_loss), FLAG(two_links),     NUMBER(latency_ms),     NUMBER(heartbeat_ms),
        NUMBER(ring),       NUMBER(strip_rows),
    };
    if (command.word_count > sizeof fields) return REFUSED;
    wzcam_settings settings;
    settings.name = (char *)data;
    for (uint32_t i = 0; i < sizeof fields; i++) {
        uint32_t word = i < command.word_count ? command.words[i] : 0;
        void *field = (uint8_t *)&settings + (fields[i] & ~IS_FLAG);
        if (fields[i] & IS_FLAG)
            *(bool *)field = word;
        else
            *(uint32_t *)field = word;
    }
    taken = true;
    meter_profile(0, NULL);
    size_t arena = (size_t)(arena_end - arena_start), needed;
    frame_size = wzcam_frame_size(&settings);
    size_t spare = frame_size < arena ? arena - frame_size : 0;
    wzcam_status status = wzcam_setup(&encoder, &settings, arena_start, spare, &needed);
    frame = arena_start + ((needed + 3) & ~3u);
    if (frame + frame_size > arena_end) frame = arena_start + needed;
#ifndef WZCAM_NO_JPEG
    /* Files vary in size, so they get half of what is left. */
    if (!status && settings.pixel_format == WZCAM_JPEG) frame_size = (uint32_t)(arena_end - frame) >> 1;
#endif
    state = frame + frame_size;
    state_room = (uint32_t)(arena_end - state);
    bins = (uint32_t *)(void *)arena_end - meter_bin_count();
    put(needed);
    put(frame_size);
    return status;
}

static void spin(void) { meter_spin(command.words[0] | 1); }

static void call_encoder(void) {
    const uint32_t *word = command.words;
    uint32_t operation = command.operation;
    for (uint32_t used = 0; operation == RECEIVE && used < data_length;)
        used += wzcam_receive_serial(encoder, data + used, data_length - used, word[0]);
    if (operation == END) wzcam_end(encoder, word[0]);
    if (operation == SUBMIT)
        result.status = (uint8_t)wzcam_submit(encoder, frame, word[0], word[1], word[2]);
    if (operation == POLL) camera_length = wzcam_poll_serial(encoder, word[0], &camera_bytes);
    if (operation == SLEEP) returned = wzcam_sleep_ms(encoder, word[0]);
    if (operation == SAVE) {
        returned = wzcam_save(encoder, state, state_room);
        if (wzcam_state_size(encoder) > state_room) result.status = WZCAM_SHORT_MEMORY;
    }
    if (operation == RESUME) returned = wzcam_resume(encoder, state, word[0], word[1]);
#ifdef TEST_STRIPS
    if (operation == START_FRAME) returned = wzcam_start_frame(encoder, word[0], word[1]);
    if (operation == WANTED_ROW) returned = wzcam_wanted_row(encoder);
    if (operation == STRIP) returned = wzcam_submit_strip(encoder, frame, word[0], word[1]);
#endif
}

static uint32_t measure(void (*work)(void)) {
    meter_reading reading;
    meter_run(work, &reading);
    put(reading.ticks);
    put(reading.stack_bytes);
    put(wzcam_bad_packets(encoder));
    put(wzcam_held_frames(encoder));
    put(wzcam_dropped_frames(encoder));
    put(returned);
    put(wzcam_bad_frames(encoder));
    return result.status;
}

static uint32_t write_data(uint8_t *buffer, uint32_t size) {
    uint32_t offset = command.words[0];
    if (offset > size || data_length > size - offset) return WZCAM_SHORT_MEMORY;
    for (uint32_t i = 0; i < data_length; i++) buffer[offset + i] = data[i];
    return WZCAM_OK;
}

static uint32_t run_command(void) {
    uint32_t operation = command.operation, first = command.words[0];
    if (operation == IDENTIFY) {
        put(WZCAM_BUILD_ID);
        put((uint32_t)(arena_end - arena_start));
        put(system_clock_hz());
        put(counts_cycles);
        put((uint32_t)code_start);
        put(meter_bin_count());
        return WZCAM_OK;
    }
    if (operation == SETUP) return setup();
    if (operation == RESTART) system_restart();
    if (!encoder || operation > LAST_OPERATION) return REFUSED;
    if (operation == SPIN) return measure(spin);
    if (operation == WRITE) return write_data(frame, frame_size);
    if (operation == WRITE_STATE) return write_data(state, state_room);
    if (operation == RESUME && first > state_room) return WZCAM_SHORT_MEMORY;
    if (operation == READ_STATE) {
        result_words = MAX_RESULT_WORDS;
        for (uint32_t i = 0; i < sizeof result.words && first < state_room; i++)
            ((uint8_t *)result.words)[i] = state[first++];
        return WZCAM_OK;
    }
    if (operation == LOAD) {
        if (counts_cycles) return REFUSED;
        uint32_t size = command.word_count && first < frame_size ? first : frame_size;
        bool loaded = semihosting_read_file((char *)data, data_length, frame, size);
        return loaded ? WZCAM_OK : REFUSED;
    }
    if (operation == PROFILE || operation == BINS) {
        if ((uint8_t *)bins < frame + frame_size) return WZCAM_SHORT_MEMORY;
        if (operation == PROFILE)
            meter_profile(first, bins);
        else
            while (first < meter_bin_count() && result_words < MAX_RESULT_WORDS) put(bins[first++]);
        return WZCAM_OK;
    }
    return measure(call_encoder);
}

static void make_result(void) {
    result.marker = WZCAM_FIRMWARE_PACKET;
    result.tag = command.tag;
    result.status = result.flags = 0;
    result_words = camera_length = returned = 0;
    result.status = (uint8_t)run_command();
    if (!encoder) return;
    result.flags = (uint8_t)(WANTS_FRAME * wzcam_wants_frame(encoder) |
                             HOLDS_FRAME * wzcam_holds_frame(encoder) |
                             FINISHED * wzcam_finished(encoder) | SENT_PACKET * !!camera_length);
}

bool test_port_receive(uint8_t byte) {
    int32_t length = wzcam_deframe(&deframer, byte);
    if (length < HEADER_BYTES || length >= (int32_t)sizeof command) return taken;
    uint32_t data_start = HEADER_BYTES + 4u * command.word_count;
    if (command.marker != WZCAM_FIRMWARE_PACKET || data_start > (uint32_t)length) return taken;
    data = (uint8_t *)&command + data_start;
    data_length = (uint32_t)length - data_start;
    data[data_length] = 0;

    /* The same tag again means that the result was lost, and the work must not be done twice. */
    if (command.operation == IDENTIFY || command.tag != result.tag) make_result();
    LARGE static uint8_t framed[WZCAM_FRAMED_SIZE(sizeof result)];
    uart_write(camera_bytes, camera_length);
    uart_write(framed,
               wzcam_frame_packet(framed, (uint8_t *)&result, HEADER_BYTES + 4 * result_words));
    return taken;
}
