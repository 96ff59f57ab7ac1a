#include "stream.h"

#include <stdio.h>
#include <stdlib.h>

#include "sealed_link.h"
#include "wzcam_config.h"

#ifndef WZCAM_MODE
#define WZCAM_MODE WZCAM_FEEDBACK
#endif
#ifndef WZCAM_EXPECT_LOSS
#define WZCAM_EXPECT_LOSS 0
#endif
#define WARM_UP_FRAMES 5 /* a sensor's first frames are dark or green */

static wzcam_encoder *encoder;
static bool frame_in_use;

static uint32_t now_ms(void) { return (uint32_t)(board_now_us() / 1000); }

void stream_fail(const char *reason) {
    for (;;) {
        printf("wzcam: %s\n", reason);
        board_sleep_ms(1000);
    }
}

static void start_encoder(wzcam_pixel_format pixel_format) {
    const wzcam_settings settings = {
        .width = WZCAM_WIDTH,
        .height = WZCAM_HEIGHT,
        .pixel_format = pixel_format,
        .colour = WZCAM_COLOUR,
        .full_range = true,
        .qp = WZCAM_QP,
        .mtu = WZCAM_MTU - (WZCAM_KEYED ? WZCAM_SEAL_OVERHEAD : 0),
        .rate_numerator = WZCAM_FPS,
        .rate_denominator = 1,
        .build_id = WZCAM_BUILD_ID,
        .name = WZCAM_NAME,
        .mode = WZCAM_MODE,
        .expect_loss = WZCAM_EXPECT_LOSS,
    };
    wzcam_status status = wzcam_check_settings(&settings);
    if (status) stream_fail(wzcam_status_text(status));
    size_t size = wzcam_memory_size(&settings);
    void *memory = malloc(size);
    if (!memory || wzcam_setup(&encoder, &settings, memory, size, NULL)) {
        char reason[80];
        snprintf(reason, sizeof reason, "too little memory: the encoder needs %lu bytes",
                 (unsigned long)size);
        stream_fail(reason);
    }
}

static void release_frame_if_done(void) {
    if (!frame_in_use || wzcam_holds_frame(encoder)) return;
    board_release_frame();
    frame_in_use = false;
}

/* Frames are numbered by the clock, so the video keeps its speed however many are missed. */
static void capture_if_due(void) {
    static uint64_t first_us, next_number;
    if (next_number && (board_now_us() - first_us) * WZCAM_FPS < next_number * 1000000) return;
    stream_frame frame;
    if (!board_capture(&frame)) return;
    frame_in_use = true;
    uint64_t now_us = board_now_us();
    if (!next_number) first_us = now_us;
    uint64_t number = (now_us - first_us) * WZCAM_FPS / 1000000;
    wzcam_status status = wzcam_submit(encoder, frame.pixels, frame.size, (uint32_t)number,
                                       (uint32_t)(frame.time_us / 1000));
    if (status)
        printf("wzcam: frame skipped: %s\n", wzcam_status_text(status));
    else
        next_number = number + 1;
}

static void transmit(const stream_link *link) {
    const uint8_t *bytes;
    size_t length = link->datagrams ? wzcam_poll(encoder, now_ms(), &bytes)
                                    : wzcam_poll_serial(encoder, now_ms(), &bytes);
    if (length) link->write(bytes, length);
}

/* Returns false if nothing had come. */
static bool receive(const stream_link *link) {
    static uint8_t input[WZCAM_MAX_MTU + 1]; /* so that a datagram too long is seen to be */
    size_t length = link->read(input, sizeof input);
    if (link->datagrams) {
        if (length) wzcam_receive(encoder, input, length, now_ms());
    } else {
        for (size_t used = 0; used < length; transmit(link))
            used += wzcam_receive_serial(encoder, input + used, length - used, now_ms());
    }
    return length > 0;
}

void stream_run(wzcam_pixel_format pixel_format, const stream_link *link) {
#if WZCAM_KEYED
    link = sealed_link_open(link);
#endif
    start_encoder(pixel_format);
    stream_frame frame;
    for (int count = 0; count < WARM_UP_FRAMES && board_capture(&frame); count++)
        board_release_frame();
    for (;;) {
        /* Capture only with the input read: a slow sensor lets the host's repeats pile up. */
        if (!receive(link) && wzcam_wants_frame(encoder)) capture_if_due();
        release_frame_if_done();
        transmit(link);
    }
}
