/* A camera on a UART: `wzcam receive PORT` shows what it sends. */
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
#ifndef WZCAM_EXPECT_LOSS
#define WZCAM_EXPECT_LOSS 0
#endif
#ifndef WZCAM_MODE
#define WZCAM_MODE WZCAM_FEEDBACK
#endif
#ifndef WZCAM_NAME
#define WZCAM_NAME "cortex-m"
#endif

static const wzcam_settings settings = {
    .width = WZCAM_WIDTH,
    .height = WZCAM_HEIGHT,
    .qp = WZCAM_QP,
    .mtu = WZCAM_MTU,
    .rate_numerator = WZCAM_FPS,
    .rate_denominator = 1,
    .build_id = WZCAM_BUILD_ID,
    .name = WZCAM_NAME,
    .mode = WZCAM_MODE,
    .expect_loss = WZCAM_EXPECT_LOSS,
};

static wzcam_encoder *encoder;
static uint8_t *pixels;

static void say(const char *text) {
    while (*text) uart_write((const uint8_t *)text++, 1);
}

static void start_encoder(void) {
    size_t arena = (size_t)(arena_end - arena_start), frame = wzcam_frame_size(&settings), needed;
    size_t spare = frame < arena ? arena - frame : 0;
    wzcam_status status = wzcam_setup(&encoder, &settings, arena_start, spare, &needed);
    pixels = arena_start + needed;
    if (!status) return;
    /* Not wzcam_status_text, whose messages take 400 bytes of flash. */
    say(status == WZCAM_SHORT_MEMORY ? "wzcam: too little memory\n"
                                     : "wzcam: a WZCAM_ macro is out of range\n");
}

/* Frames fall due at the nominal rate from the first one on; a slow host misses some. */
static void capture_if_due(uint32_t now_ms) {
    static uint32_t second_ms, second_number, next_number;
    if (!next_number) second_ms = now_ms;
    for (; now_ms - second_ms >= 1000; second_ms += 1000) second_number += WZCAM_FPS;
    uint32_t number = second_number + (now_ms - second_ms) * WZCAM_FPS / 1000;
    if (number < next_number) return;
    camera_capture(pixels, WZCAM_WIDTH, WZCAM_HEIGHT, number);
    wzcam_submit(encoder, pixels, WZCAM_WIDTH * WZCAM_HEIGHT, number, now_ms);
    next_number = number + 1;
}

static void transmit(void) {
    const uint8_t *bytes;
    size_t length = wzcam_poll_serial(encoder, system_now_ms(), &bytes);
    uart_write(bytes, length);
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
            if (wzcam_wants_frame(encoder)) capture_if_due(system_now_ms());
            do transmit();
            while (WZCAM_MODE != WZCAM_FEEDBACK && wzcam_holds_frame(encoder));
        }
        system_sleep();
    }
}
