/* The camera of the C manual of ca92dc0, word for word, on drivers that a test supplies. */
#include <setjmp.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    const uint8_t *pixels;
    size_t size;
    uint32_t number, time_ms;
} frame;

static struct {
    int (*read)(void); /* a byte, -1 if there is none, or -2 to switch the camera off */
    void (*write)(const uint8_t *bytes, size_t length);
    uint32_t (*now_ms)(void);
    uint32_t (*capture)(uint8_t *pixels); /* returns the frame's number */
} drivers;
static jmp_buf power_off;

static bool uart_read(uint8_t *byte) {
    int read = drivers.read();
    if (read == -2) longjmp(power_off, 1);
    *byte = (uint8_t)read;
    return read >= 0;
}

static void uart_write(const uint8_t *bytes, size_t length) { drivers.write(bytes, length); }
static uint32_t now_ms(void) { return drivers.now_ms(); }

static frame *capture(void) {
    static uint8_t pixels[176 * 144];
    static frame shot = {pixels, sizeof pixels, 0, 0};
    shot.number = drivers.capture(pixels);
    shot.time_ms = now_ms();
    return &shot;
}

static const char *failure;

static void fail(const char *text, size_t needed) {
    (void)needed;
    failure = text;
    longjmp(power_off, 1);
}

/* ---- The manual's text ---- */

#include "wzcam.h"

static uint8_t memory[20000];

void stream(void) {
    wzcam_settings settings = {.width = 176, .height = 144, .qp = 32};
    wzcam_encoder *encoder;
    size_t needed;
    wzcam_status status = wzcam_setup(&encoder, &settings, memory, sizeof memory, &needed);
    if (status) fail(wzcam_status_text(status), needed);

    while (!wzcam_finished(encoder)) {
        uint8_t byte;
        const uint8_t *bytes;
        if (uart_read(&byte)) wzcam_receive_serial(encoder, &byte, 1, now_ms());
        if (wzcam_wants_frame(encoder)) {
            frame *shot = capture();
            wzcam_submit(encoder, shot->pixels, shot->size, shot->number, shot->time_ms);
        }
        size_t length = wzcam_poll_serial(encoder, now_ms(), &bytes);
        uart_write(bytes, length);
    }
}

/* ---- Its end ---- */

/* Returns why the camera failed, or NULL. */
const char *run(int (*read)(void), void (*write)(const uint8_t *, size_t), uint32_t (*now)(void),
                uint32_t (*take)(uint8_t *)) {
    drivers.read = read;
    drivers.write = write;
    drivers.now_ms = now;
    drivers.capture = take;
    if (!setjmp(power_off)) stream();
    return failure;
}
