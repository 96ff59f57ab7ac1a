/* A camera on a UART: `wzcam receive PORT` shows what it sends. */
#include "../common/stream_defaults.h"
#include "camera.h"
#include "system.h"
#include "test_port.h"
#include "wzcam.h"

#ifndef WZCAM_WIDTH
#define WZCAM_WIDTH 176
#endif
#ifndef WZCAM_HEIGHT
#define WZCAM_HEIGHT 144
#endif
#ifndef WZCAM_QP
#define WZCAM_QP 32
#endif
#ifndef WZCAM_MTU
#define WZCAM_MTU 1200
#endif
#ifndef WZCAM_FPS
#define WZCAM_FPS 15
#endif
#ifndef WZCAM_NAME
#define WZCAM_NAME "cortex-m"
#endif

#define FRAMES ((uint32_t)STREAM_FRAMES)
#define PERIOD_MS (1000u * STREAM_PERIOD_S)
/* A time-lapse camera is not live, or it would listen for as long as the host thinks. */
#define TIME_LAPSE (WZCAM_INTERVAL_S && WZCAM_MODE == WZCAM_FEEDBACK)
#define LATENCY_MS (WZCAM_LATENCY_MS ? WZCAM_LATENCY_MS : TIME_LAPSE)
#define LEAST_RING 1024

static wzcam_settings settings = {
    .width = WZCAM_WIDTH,
    .height = WZCAM_HEIGHT,
    .qp = WZCAM_QP,
    .mtu = WZCAM_MTU,
    .rate_numerator = FRAMES,
    .rate_denominator = STREAM_PERIOD_S,
    .build_id = WZCAM_BUILD_ID,
    .name = WZCAM_NAME,
    .mode = WZCAM_MODE,
    .expect_loss = WZCAM_EXPECT_LOSS,
    .latency_ms = LATENCY_MS,
    .heartbeat_ms = WZCAM_HEARTBEAT_MS,
    .ring = WZCAM_RING,
};

static wzcam_encoder *encoder;
static uint8_t *pixels;

static void say(const char *text) {
    while (*text) uart_write((const uint8_t *)text++, 1);
}

static wzcam_status set_up(void) {
    size_t arena = (size_t)(arena_end - arena_start), frame = wzcam_frame_size(&settings), needed;
    size_t spare = frame < arena ? arena - frame : 0;
    wzcam_status status = wzcam_setup(&encoder, &settings, arena_start, spare, &needed);
    pixels = arena_start + needed;
    return status;
}

/* Gives the ring all that the frame and the rest of the encoder leave. */
static wzcam_status set_up_with_smaller_ring(void) {
    settings.ring = LEAST_RING;
    wzcam_status status = set_up();
    if (status) return status;
    settings.ring += (uint32_t)(arena_end - pixels) - wzcam_frame_size(&settings);
    say("wzcam: memory allows only a smaller ring, so bursts may come early\n");
    return set_up();
}

static void start_encoder(void) {
    bool usual_ring = WZCAM_MODE == WZCAM_FEEDBACK && !WZCAM_RING;
    settings.overlap = usual_ring && !LATENCY_MS;
    wzcam_status status = set_up();
    if (status == WZCAM_SHORT_MEMORY && usual_ring) {
        settings.overlap = false;
        status = LATENCY_MS ? set_up_with_smaller_ring() : set_up();
    }
    if (!status) return;
    /* Not wzcam_status_text, whose messages take 600 bytes of flash. */
    say(status == WZCAM_SHORT_MEMORY ? "wzcam: too little memory\n"
                                     : "wzcam: a WZCAM_ macro is out of range\n");
}

/* Frames fall due at the nominal rate from the first one on; a slow link misses some. Returns the
 * time until the next. */
static uint32_t capture_if_due(uint32_t now_ms) {
    static uint32_t period_start_ms, period_number, next_number;
    if (!next_number) period_start_ms = now_ms;
    for (; now_ms - period_start_ms >= PERIOD_MS; period_start_ms += PERIOD_MS)
        period_number += FRAMES;
    uint32_t elapsed_ms = now_ms - period_start_ms, slot = elapsed_ms * FRAMES / PERIOD_MS;
    uint32_t number = period_number + slot;
    if (number >= next_number && wzcam_wants_frame(encoder)) {
        camera_capture(pixels, WZCAM_WIDTH, WZCAM_HEIGHT, number);
        wzcam_submit(encoder, pixels, WZCAM_WIDTH * WZCAM_HEIGHT, number, now_ms);
        next_number = number + 1;
    }
    return ((slot + 1) * PERIOD_MS + FRAMES - 1) / FRAMES - elapsed_ms;
}

/* Sends one turn: a call, or all the data. */
static void transmit(void) {
    size_t length;
    do {
        const uint8_t *bytes;
        length = wzcam_poll_serial(encoder, system_now_ms(), &bytes);
        uart_write(bytes, length);
    } while (WZCAM_MODE == WZCAM_FEEDBACK ? wzcam_has_reply(encoder) : length > 0);
}

int main(void) {
    test_port_start();
    start_encoder();
    for (;;) {
        for (uint8_t byte; uart_read(&byte);) {
            if (test_port_receive(byte)) encoder = NULL;
            if (!encoder) continue;
            wzcam_receive_serial(encoder, &byte, 1, system_now_ms());
            if (wzcam_has_reply(encoder)) transmit();
        }
        if (encoder) {
            transmit(); /* which also tells the encoder the time */
            uint32_t now_ms = system_now_ms(), frame_ms = capture_if_due(now_ms);
            /* A radio on the UART could be off for `quiet_ms`. */
            uint32_t quiet_ms = wzcam_sleep_ms(encoder, now_ms);
            if (wzcam_has_reply(encoder)) continue;
            system_sleep_for(now_ms, quiet_ms < frame_ms ? quiet_ms : frame_ms);
            if (quiet_ms) continue;
        }
        system_sleep();
    }
}
