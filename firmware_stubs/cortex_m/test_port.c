#include "test_port.h"

#include "meter.h"
#include "semihosting.h"
#include "system.h"
#include "wzcam.h"

#define HEADER_BYTES 4
#define MAX_DATA_BYTES 1024
#define MAX_RESULT_WORDS 128
#define SETUP_WORDS 16

enum { IDENTIFY, SETUP, RESTART, SPIN, WRITE, LOAD, PROFILE, BINS, RECEIVE, POLL, SUBMIT, END };
enum { REFUSED = 255 }; /* beside the values of wzcam_status */
enum { WANTS_FRAME = 1, HOLDS_FRAME = 2, FINISHED = 4, SENT_PACKET = 8 };

static struct {
    uint8_t marker, operation, tag, word_count;
    uint32_t words[(4 + MAX_DATA_BYTES) / 4 + 1]; /* then data, and a zero after it */
} command;
static uint8_t *data;
static uint32_t data_length;

static struct {
    uint8_t marker, tag, status, flags;
    uint32_t words[MAX_RESULT_WORDS];
} result;
static uint32_t result_words;

static wzcam_deframer deframer;
static bool counts_cycles, taken;
static wzcam_encoder *encoder;
static uint8_t *frame;
static uint32_t frame_size, *bins;
static const uint8_t *camera_bytes;
static size_t camera_length;

void test_port_start(void) {
    wzcam_deframer_setup(&deframer, (uint8_t *)&command, sizeof command);
    counts_cycles = meter_start();
}

static void put(uint32_t word) { result.words[result_words++] = word; }

static uint32_t setup(void) {
    const uint32_t *word = command.words;
    wzcam_settings settings = {word[0],      word[1],  word[2],  word[3], word[4],
                               word[5],      word[6],  word[7],  word[8], word[9],
                               (char *)data, word[10], word[11], word[12], word[13],
                               word[14], word[15], 0, false};
    uint32_t words = SETUP_WORDS;
#ifndef WZCAM_FEEDBACK_ONLY
    if (command.word_count > words) {
        settings.expect_loss = word[words++];
        settings.two_links = word[words++];
    }
#endif
    if (command.word_count != words) return REFUSED;
    taken = true;
    meter_profile(0, NULL);
    size_t arena = (size_t)(arena_end - arena_start), needed;
    frame_size = wzcam_frame_size(&settings);
    size_t spare = frame_size < arena ? arena - frame_size : 0;
    wzcam_status status = wzcam_setup(&encoder, &settings, arena_start, spare, &needed);
    frame = arena_start + ((needed + 3) & ~3u);
    if (frame + frame_size > arena_end) frame = arena_start + needed;
    bins = (uint32_t *)(void *)arena_end - meter_bin_count();
    put(needed);
    put(frame_size);
    return status;
}

/* Two instructions a turn, to check the counter against. */
static void spin(void) {
    uint32_t turns = command.words[0] | 1;
    __asm__ volatile("1: subs %0, #1\n bne 1b" : "+r"(turns) : : "cc");
}

static void call_encoder(void) {
    const uint32_t *word = command.words;
    uint32_t operation = command.operation;
    if (operation == RECEIVE) wzcam_receive_serial(encoder, data, data_length, word[0]);
    if (operation == END) wzcam_end(encoder, word[0]);
    if (operation == SUBMIT)
        result.status = (uint8_t)wzcam_submit(encoder, frame, word[0], word[1], word[2]);
    if (operation == POLL || (operation == RECEIVE && wzcam_has_reply(encoder)))
        camera_length = wzcam_poll_serial(encoder, word[0], &camera_bytes);
}

static uint32_t measure(void (*work)(void)) {
    meter_reading reading;
    meter_run(work, &reading);
    put(reading.ticks);
    put(reading.stack_bytes);
    put(encoder ? wzcam_bad_packets(encoder) : 0);
    return result.status;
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
    if (!encoder || operation > END) return REFUSED;
    if (operation == SPIN) return measure(spin);
    if (operation == WRITE) {
        if (first > frame_size || data_length > frame_size - first) return REFUSED;
        for (uint32_t i = 0; i < data_length; i++) frame[first + i] = data[i];
        return WZCAM_OK;
    }
    if (operation == LOAD) {
        if (counts_cycles) return REFUSED;
        bool loaded = semihosting_read_file((char *)data, data_length, frame, frame_size);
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
    result_words = camera_length = 0;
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
    static uint8_t framed[WZCAM_FRAMED_SIZE(sizeof result)];
    uart_write(camera_bytes, camera_length);
    uart_write(framed,
               wzcam_frame_packet(framed, (uint8_t *)&result, HEADER_BYTES + 4 * result_words));
    return taken;
}
