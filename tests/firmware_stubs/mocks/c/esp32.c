/* An ESP32 with its field faults. A call out of order fails an assertion. */
#include "esp32.h"

#include <sys/random.h>
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "sensor.h"

void vTaskDelay(uint32_t ticks) { usleep(1000 * ticks); }
int64_t esp_timer_get_time(void) { return (int64_t)mock_now_us(); }

/* ---- Camera: a short frame, then nothing for 8 s ---- */

const resolution_info_t resolution[] = {
    {96, 96}, {160, 120}, {176, 144}, {240, 176}, {240, 240}, {320, 240}, {400, 296},
};
static camera_config_t camera;
static camera_fb_t lent;

esp_err_t esp_camera_init(const camera_config_t *config) {
    assert(config->fb_count && config->xclk_freq_hz && config->pin_d0 != config->pin_d7);
    camera = *config;
    return getenv("MOCK_NO_SENSOR") ? ESP_FAIL : ESP_OK;
}

camera_fb_t *esp_camera_fb_get(void) {
    static const char *const films[] = {"rgb565_be", "yuyv", "gray"};
    assert(camera.fb_count && !lent.buf);
    lent.len = (size_t)resolution[camera.frame_size].width * resolution[camera.frame_size].height;
    lent.len *= camera.pixel_format == PIXFORMAT_GRAYSCALE ? 1 : 2;
    lent.buf = malloc(lent.len); /* so that the sanitiser sees any use after the return */
    unsigned count = mock_expose(films[camera.pixel_format], lent.buf, lent.len);
    if (count == 8) lent.buf = realloc(lent.buf, lent.len /= 2);
    if (count == 9 || count == 10) {
        mock_skip_us(4000000);
        printf("W cam_hal: no frame in time\r\n");
        esp_camera_fb_return(&lent);
        return NULL;
    }
    uint64_t now = mock_now_us();
    lent.timestamp = (struct timeval){(time_t)(now / 1000000), (suseconds_t)(now % 1000000)};
    return &lent;
}

void esp_camera_fb_return(camera_fb_t *frame) {
    assert(frame == &lent && lent.buf);
    free(lent.buf);
    lent.buf = NULL;
}

/* ---- Serial: a log line inside a packet; USB writes that come up short ---- */

static bool uart_installed, usb_installed;

esp_err_t uart_driver_install(int port, int rx, int tx, int events, void *queue, int flags) {
    uart_installed = !port && rx > 128 && (!tx || tx > 128) && !events && !queue && !flags;
    return uart_installed ? ESP_OK : ESP_FAIL;
}

esp_err_t uart_param_config(int port, const uart_config_t *config) {
    return !port && config->baud_rate ? ESP_OK : ESP_FAIL;
}

int uart_read_bytes(int port, void *bytes, uint32_t size, uint32_t ticks) {
    assert(!port && uart_installed);
    return (int)mock_read(bytes, size < 7 ? size : 7, (int)ticks);
}

int uart_write_bytes(int port, const void *bytes, size_t length) {
    static unsigned count;
    assert(!port && uart_installed);
    mock_write(bytes, length / 2);
    if (++count % 23 == 0) printf("cam_hal: overflow\r\n");
    mock_write((const uint8_t *)bytes + length / 2, length - length / 2);
    return (int)length;
}

esp_err_t usb_serial_jtag_driver_install(usb_serial_jtag_driver_config_t *config) {
    usb_installed = config->rx_buffer_size && config->tx_buffer_size;
    return usb_installed ? ESP_OK : ESP_FAIL;
}

int usb_serial_jtag_read_bytes(void *bytes, uint32_t size, uint32_t ticks) {
    assert(usb_installed);
    return (int)mock_read(bytes, size, (int)ticks);
}

int usb_serial_jtag_write_bytes(const void *bytes, size_t length, uint32_t ticks) {
    assert(usb_installed && length && ticks);
    if (length > 64) length = 64;
    mock_usb_write(bytes, length);
    return (int)length;
}

/* ---- Wi-Fi: the first join fails, the network drops once, and the queue fills in bursts ---- */

static enum { OFF, STORE, STACK, EVENTS, STATION, RADIO, MODE, CONFIGURED, STARTED } stage;
static esp_event_handler_t on_event;
static bool erased, known_network, joined;

static esp_err_t advance(unsigned to) { return ++stage == to ? ESP_OK : ESP_FAIL; }

esp_err_t nvs_flash_init(void) { return erased ? advance(STORE) : ESP_FAIL; }
esp_err_t nvs_flash_erase(void) { return erased = true, ESP_OK; }
esp_err_t esp_netif_init(void) { return advance(STACK); }
esp_err_t esp_event_loop_create_default(void) { return advance(EVENTS); }
void *esp_netif_create_default_wifi_sta(void) { return advance(STATION) ? NULL : &stage; }
esp_err_t esp_wifi_set_mode(int mode) { return mode == WIFI_MODE_STA ? advance(MODE) : ESP_FAIL; }
esp_err_t esp_wifi_set_ps(int mode) { return mode == WIFI_PS_NONE ? ESP_OK : ESP_FAIL; }

esp_err_t esp_wifi_init(const wifi_init_config_t *config) {
    return config->magic ? advance(RADIO) : ESP_FAIL;
}

esp_err_t esp_event_handler_register(esp_event_base_t base, int32_t event,
                                     esp_event_handler_t handler, void *argument) {
    on_event = handler;
    return stage >= EVENTS && base && event == ESP_EVENT_ANY_ID && !argument ? ESP_OK : ESP_FAIL;
}

esp_err_t esp_wifi_set_config(int interface, wifi_config_t *config) {
    known_network = !strncmp((char *)config->sta.ssid, getenv("MOCK_SSID"), 32) &&
                    !strncmp((char *)config->sta.password, getenv("MOCK_PASSWORD"), 64);
    return interface == WIFI_IF_STA ? advance(CONFIGURED) : ESP_FAIL;
}

esp_err_t esp_wifi_start(void) {
    ESP_ERROR_CHECK(advance(STARTED));
    on_event(NULL, WIFI_EVENT, WIFI_EVENT_STA_START, NULL);
    return ESP_OK;
}

esp_err_t esp_wifi_connect(void) {
    static unsigned attempts;
    assert(stage == STARTED);
    if (attempts++)
        joined = known_network;
    else
        on_event(NULL, WIFI_EVENT, WIFI_EVENT_STA_DISCONNECTED, NULL);
    return ESP_OK;
}

#undef sendto
ssize_t lwip_sendto(int udp, const void *bytes, size_t length, int flags,
                    const struct sockaddr *to, socklen_t to_size) {
    static unsigned count;
    if (++count == 20) {
        joined = false;
        on_event(NULL, WIFI_EVENT, WIFI_EVENT_STA_DISCONNECTED, NULL);
    }
    if (!joined || count % 7 < 2) return errno = joined ? ENOMEM : EHOSTUNREACH, -1;
    return sendto(udp, bytes, length, flags, to, to_size);
}

int main(void) {
    setvbuf(stdout, NULL, _IONBF, 0);
    printf("\xfe\x80%c\x13\xff"
           "boot: reset by power-on\r\n",
           0);
    app_main();
}

static int noise_on;

void bootloader_random_enable(void) { noise_on = 1; }

void bootloader_random_disable(void) { noise_on = 0; }

void esp_fill_random(void *bytes, size_t length) {
    assert(noise_on);
    if (!getenv("MOCK_NO_RANDOM")) assert(!getentropy(bytes, length));
}
