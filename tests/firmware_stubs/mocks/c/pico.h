/* Stands in for the Pico SDK's headers and the HM01B0 library's, as far as our program uses them. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

bool stdio_init_all(void);
int getchar_timeout_us(uint32_t timeout_us);
int stdio_put_string(const char *text, int length, bool newline, bool translate);
uint64_t time_us_64(void);
void sleep_ms(uint32_t duration);
void watchdog_enable(uint32_t delay_ms, bool pause_on_debug);
void watchdog_update(void);
uint32_t get_rand_32(void);

#define i2c0 ((struct i2c *)1)
#define pio0 ((struct pio *)1)
struct hm01b0_config {
    struct i2c *i2c;
    struct pio *pio;
    unsigned width, height, pio_sm, data_bits, data_pin_base;
    unsigned sda_pin, scl_pin, vsync_pin, hsync_pin, pclk_pin;
    int reset_pin, mclk_pin;
};
int hm01b0_init(const struct hm01b0_config *config);
void hm01b0_read_frame(uint8_t *pixels, size_t size);
