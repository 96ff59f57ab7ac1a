/* A Pico with an HM01B0. One capture takes 3 s, and the watchdog must be fed between frames. */
#include "pico.h"

#include <sys/random.h>
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "sensor.h"

static size_t frame_size;
static bool stdio_started, fed;
static uint32_t watchdog_ms, unfed_ms;

bool stdio_init_all(void) {
    setvbuf(stdout, NULL, _IONBF, 0);
    return stdio_started = true;
}

int getchar_timeout_us(uint32_t timeout_us) {
    uint8_t byte;
    assert(stdio_started);
    return mock_read(&byte, 1, (int)(timeout_us / 1000)) ? byte : -2;
}

int stdio_put_string(const char *text, int length, bool newline, bool translate) {
    assert(stdio_started && !newline && !translate);
    mock_usb_write(text, (size_t)length);
    return length;
}

uint64_t time_us_64(void) { return mock_now_us(); }
void watchdog_update(void) { fed = true, unfed_ms = 0; }

void sleep_ms(uint32_t duration) {
    assert(!watchdog_ms || (unfed_ms += duration) < watchdog_ms);
    mock_note("idle", duration);
    usleep(1000 * duration);
}

void watchdog_enable(uint32_t delay_ms, bool pause_on_debug) {
    (void)pause_on_debug;
    assert(delay_ms <= 8300); /* the most that the chip can count */
    watchdog_ms = delay_ms;
}

int hm01b0_init(const struct hm01b0_config *config) {
    bool known = config->width == 320 ? config->height == 320 || config->height == 240
                                      : config->width == 160 && config->height == 120;
    assert(config->i2c && config->pio && config->data_bits);
    frame_size = config->width * config->height;
    return known && !getenv("MOCK_NO_SENSOR") ? 0 : -1;
}

void hm01b0_read_frame(uint8_t *pixels, size_t size) {
    assert(size == frame_size && watchdog_ms);
    unsigned count = mock_expose("gray", pixels, size);
    assert(fed || count < 5);
    fed = false;
    if (count == 9) mock_skip_us(3000000);
}

uint32_t get_rand_32(void) {
    uint32_t word = 0;
    return getentropy(&word, sizeof word) ? 0 : word;
}
