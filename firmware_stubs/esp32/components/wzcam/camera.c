#include <string.h>

#include "bootloader_random.h"
#include "esp_random.h"
#include "esp_timer.h"
#include "freertos/FreeRTOS.h"
#include "freertos/task.h"
#include "links.h"
#include "wzcam_config.h"
#include "wzcam_esp32.h"

static camera_fb_t *buffer;
static uint8_t random_id[12];

uint64_t board_now_us(void) { return (uint64_t)esp_timer_get_time(); }

void board_sleep_ms(uint32_t duration_ms) { vTaskDelay(pdMS_TO_TICKS(duration_ms)); }

bool board_capture(stream_frame *frame) {
    buffer = esp_camera_fb_get(); /* gives up after 4 s */
    if (!buffer) return false;
    frame->pixels = buffer->buf;
    frame->size = buffer->len;
    frame->time_us = (uint64_t)buffer->timestamp.tv_sec * 1000000 + buffer->timestamp.tv_usec;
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

/* By the driver's own table, since its names mislead: CIF is 400x296. */
static framesize_t frame_size(void) {
    for (int size = 0; size < FRAMESIZE_INVALID; size++) {
        if (resolution[size].width == WZCAM_WIDTH && resolution[size].height == WZCAM_HEIGHT)
            return (framesize_t)size;
    }
    stream_fail("esp32-camera has no such frame size");
}

void wzcam_esp32_run(const camera_config_t *pins) {
    if (WZCAM_KEYED) draw_boot_id();
    const stream_link *link = WZCAM_UDP_PORT ? udp_link_open() : serial_link_open();
    camera_config_t config = *pins;
    config.xclk_freq_hz = 20000000;
    config.ledc_timer = LEDC_TIMER_0;
    config.ledc_channel = LEDC_CHANNEL_0;
    config.pixel_format = WZCAM_COLOUR ? PIXFORMAT_YUV422 : PIXFORMAT_GRAYSCALE;
    config.frame_size = frame_size();
    config.fb_location = CAMERA_FB_IN_PSRAM;
    /* With one buffer, a frame would be as old as the host's last pause. */
    config.fb_count = 2;
    config.grab_mode = CAMERA_GRAB_LATEST;
    if (esp_camera_init(&config) != ESP_OK)
        stream_fail("the camera does not start: check its cable, and that this is the right board");
    stream_run(WZCAM_COLOUR ? WZCAM_YUYV : WZCAM_GRAY, link);
}
