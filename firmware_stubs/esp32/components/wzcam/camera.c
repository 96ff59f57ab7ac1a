#include <string.h>

#include "bootloader_random.h"
#include "deep_sleep.h"
#include "driver/gpio.h"
#include "esp_attr.h"
#include "esp_random.h"
#include "esp_timer.h"
#include "freertos/FreeRTOS.h"
#include "freertos/task.h"
#include "links.h"
#include "stream_config.h"
#include "wzcam_esp32.h"

#define JPEG_QUALITY 12 /* the driver's scale: 0 is the finest, and 63 the coarsest */

/* Kept through deep sleep, since a wake for the radio alone leaves the sensor off. */
static RTC_DATA_ATTR bool sensor_lacks_jpeg;
static camera_config_t sensor;
static bool sensor_started;
static camera_fb_t *buffer;
static uint8_t random_id[12];

uint64_t board_now_us(void) { return deep_sleep_clock_us((uint64_t)esp_timer_get_time()); }

void board_sleep_ms(uint32_t duration_ms) { vTaskDelay(pdMS_TO_TICKS(duration_ms)); }

/* By the driver's own table, since its names mislead: CIF is 400x296. */
static framesize_t frame_size(void) {
    for (int size = 0; size < FRAMESIZE_INVALID; size++) {
        if (resolution[size].width == WZCAM_WIDTH && resolution[size].height == WZCAM_HEIGHT)
            return (framesize_t)size;
    }
    stream_fail("esp32-camera has no such frame size");
}

static bool takes_jpeg(void) { return !WZCAM_RAW && !sensor_lacks_jpeg; }

/* The driver gives a file a fifth of a byte for each pixel of the size that it starts with, and
 * drops any that is longer. Small pictures need more, so it starts with a larger size. */
static esp_err_t start_with_jpeg(framesize_t size) {
    sensor.pixel_format = PIXFORMAT_JPEG;
    sensor.jpeg_quality = JPEG_QUALITY;
    sensor.frame_size = size < FRAMESIZE_SVGA ? FRAMESIZE_SVGA : size;
    esp_err_t result = esp_camera_init(&sensor);
    if (result != ESP_OK || sensor.frame_size == size) return result;
    sensor_t *driver = esp_camera_sensor_get();
    return driver->set_framesize(driver, size) ? ESP_FAIL : ESP_OK;
}

static esp_err_t start_with_pixels(framesize_t size) {
    sensor.pixel_format = WZCAM_COLOUR ? PIXFORMAT_YUV422 : PIXFORMAT_GRAYSCALE;
    sensor.frame_size = size;
    return esp_camera_init(&sensor);
}

static void start_sensor(void) {
    sensor.xclk_freq_hz = 20000000;
    sensor.ledc_timer = LEDC_TIMER_0;
    sensor.ledc_channel = LEDC_CHANNEL_0;
    sensor.fb_location = CAMERA_FB_IN_PSRAM;
    /* With one buffer, a frame would be as old as the last pause. */
    sensor.fb_count = 2;
    sensor.grab_mode = CAMERA_GRAB_LATEST;
    if (sensor.pin_pwdn >= 0) gpio_hold_dis((gpio_num_t)sensor.pin_pwdn);
    esp_err_t result = takes_jpeg() ? start_with_jpeg(frame_size()) : ESP_OK;
    if (result == ESP_ERR_NOT_SUPPORTED) sensor_lacks_jpeg = true;
    if (!takes_jpeg()) result = start_with_pixels(frame_size());
    if (result != ESP_OK)
        stream_fail("the camera does not start: check its cable, and that this is the right board");
    sensor_started = true;
}

/* The pin is held, or it would float in deep sleep and let the sensor draw current. */
static void stop_sensor(void) {
    if (!sensor_started) return;
    esp_camera_deinit();
    if (sensor.pin_pwdn < 0) return;
    gpio_set_level((gpio_num_t)sensor.pin_pwdn, 1);
    gpio_hold_en((gpio_num_t)sensor.pin_pwdn);
    gpio_deep_sleep_hold_en();
}

bool board_capture(stream_frame *frame) {
    if (!sensor_started) start_sensor();
    buffer = esp_camera_fb_get(); /* gives up after 4 s */
    if (!buffer) return false;
    frame->pixels = buffer->buf;
    frame->size = buffer->len;
    struct timeval taken = buffer->timestamp; /* by esp_timer */
    frame->time_us = deep_sleep_clock_us((uint64_t)taken.tv_sec * 1000000 + taken.tv_usec);
    return true;
}

void board_release_frame(void) { esp_camera_fb_return(buffer); }

/* Without a source of noise the generator is only pseudo-random. This one shares hardware with the
 * radio and the camera, so it is used before either starts. */
static void draw_boot_id(void) {
    bootloader_random_enable();
    esp_fill_random(random_id, sizeof random_id);
    bootloader_random_disable();
}

bool board_boot_id(uint8_t *boot_id) {
    memcpy(boot_id, random_id, sizeof random_id);
    return true;
}

static void deep_sleep(uint64_t wake_us) {
    if (WZCAM_UDP_PORT) udp_link_close();
    stop_sensor();
    deep_sleep_until(wake_us);
}

void wzcam_esp32_run(const camera_config_t *pins) {
    static const stream_power power = {
        .radio = WZCAM_UDP_PORT ? udp_link_radio : NULL,
        .triggered = WZCAM_DEEP_SLEEP && WZCAM_WAKE_PIN >= 0 ? deep_sleep_triggered : NULL,
        .deep_sleep = WZCAM_DEEP_SLEEP ? deep_sleep : NULL,
        .retained = &deep_sleep_retained,
        .store = deep_sleep_store,
        .load = deep_sleep_load,
    };
    if (WZCAM_DEEP_SLEEP) deep_sleep_setup();
    if (WZCAM_KEYED) draw_boot_id(); /* a new one at every wake, so no nonce is used twice */
    const stream_link *link = WZCAM_UDP_PORT ? udp_link_open() : serial_link_open();
    sensor = *pins;
    /* A wake may be only for the radio. At power-on, a missing sensor is reported at once. */
    if (!deep_sleep_retained.slept) start_sensor();
    wzcam_pixel_format raw = WZCAM_COLOUR ? WZCAM_YUYV : WZCAM_GRAY;
    stream_run_with_power(takes_jpeg() ? WZCAM_JPEG : raw, link, &power);
}
