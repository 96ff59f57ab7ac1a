/* A Raspberry Pi Pico with an HM01B0, streaming over its USB serial port. */
#include "hardware/watchdog.h"
#include "pico/hm01b0.h"
#include "pico/rand.h"
#include "pico/stdlib.h"
#include "stream.h"
#include "stream_config.h"

#if WZCAM_COLOUR || WZCAM_UDP_PORT || WZCAM_DEEP_SLEEP
#error "this board has no colour, no network and no deep sleep"
#endif

#define USB_PACKET 64
#define WATCHDOG_MS 5000

static uint8_t pixels[WZCAM_WIDTH * WZCAM_HEIGHT];

uint64_t board_now_us(void) { return time_us_64(); }

/* The core waits for an event meanwhile. The clocks run on, for USB needs them. */
void board_sleep_ms(uint32_t duration_ms) { sleep_ms(duration_ms); }

bool board_capture(stream_frame *frame) {
    hm01b0_read_frame(pixels, sizeof pixels);
    *frame = (stream_frame){pixels, sizeof pixels, time_us_64()};
    return true;
}

void board_release_frame(void) {}

/* The SDK draws on the ring oscillator's jitter, or on an RP2350's true random source. */
bool board_boot_id(uint8_t *boot_id) {
    for (int i = 0; i < 12; i++) boot_id[i] = (uint8_t)get_rand_32();
    return true;
}

static size_t usb_read(uint8_t *bytes, size_t size) {
    watchdog_update();
    size_t length = 0;
    while (length < size) {
        int byte = getchar_timeout_us(length ? 0 : 1000);
        if (byte < 0) break;
        bytes[length++] = (uint8_t)byte;
    }
    return length;
}

static void usb_write(const uint8_t *bytes, size_t length) {
    watchdog_update();
    /* Not printf or putchar, which turn LF into CRLF. */
    stdio_put_string((const char *)bytes, (int)length, false, false);
    /* USB can hold back a transfer that fills its last packet. The host ignores a spare zero. */
    if (length % USB_PACKET == 0) stdio_put_string("", 1, false, false);
}

int main(void) {
    /* A module with its own oscillator and one data line. */
    const struct hm01b0_config sensor = {
        .width = WZCAM_WIDTH,
        .height = WZCAM_HEIGHT,
        .i2c = i2c0,
        .sda_pin = 4,
        .scl_pin = 5,
        .vsync_pin = 6,
        .hsync_pin = 7,
        .pclk_pin = 8,
        .data_pin_base = 9,
        .data_bits = 1,
        .reset_pin = -1,
        .mclk_pin = -1,
        .pio = pio0,
        .pio_sm = 0,
    };
    static const stream_link usb = {false, usb_read, usb_write};

    stdio_init_all();
    if (hm01b0_init(&sensor)) stream_fail("no HM01B0 answers at this size: check its wiring");
    /* The driver waits for ever for a sensor that has stopped. The host rejoins after a reboot. */
    watchdog_enable(WATCHDOG_MS, true);
    stream_run(WZCAM_GRAY, &usb);
}
