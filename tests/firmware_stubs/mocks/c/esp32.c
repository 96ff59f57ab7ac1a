/* An ESP32 with its field faults. A call out of order fails an assertion. Deep sleep skips
 * the clock on and starts the program again. */
#include "esp32.h"

#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <unistd.h>

#include "sensor.h"

static uint64_t boot_us;
static MOCK_RETAINED uint64_t power_on_us;
static MOCK_RETAINED int held_pin = -1;
static int high_pin = -1;
static bool noise_on;

static bool present(const char *name) { return !access(mock_path(name), F_OK); }

void vTaskDelay(uint32_t ticks) { usleep(1000 * ticks); }
int64_t esp_timer_get_time(void) { return (int64_t)(mock_now_us() - boot_us); }

static struct timeval as_timeval(uint64_t time_us) {
    return (struct timeval){(time_t)(time_us / 1000000), (suseconds_t)(time_us % 1000000)};
}

int rtc_gettimeofday(struct timeval *now, void *zone) {
    *now = as_timeval(mock_now_us() - power_on_us);
    return zone ? -1 : 0;
}

/* ---- Camera: a short frame, then nothing for 8 s ---- */

const resolution_info_t resolution[] = {
    {96, 96}, {160, 120}, {176, 144}, {240, 176}, {240, 240}, {320, 240}, {400, 296},
    {640, 480}, {800, 600}, {1600, 1200},
};
static camera_config_t camera;
static camera_fb_t lent;
static size_t longest_file;

static size_t pixels_in(framesize_t size) {
    return (size_t)resolution[size].width * resolution[size].height;
}

static int set_framesize(sensor_t *sensor, framesize_t size) {
    assert(sensor && camera.pixel_format == PIXFORMAT_JPEG);
    camera.frame_size = size;
    return 0;
}

sensor_t *esp_camera_sensor_get(void) {
    static sensor_t sensor = {set_framesize};
    return &sensor;
}

/* The film's files are padded to a byte a pixel. The driver cuts each after its end marker. */
static size_t file_length(const uint8_t *file, size_t length) {
    while (length && !file[length - 1]) length--;
    assert(length <= longest_file);
    return length;
}

esp_err_t esp_camera_init(const camera_config_t *config) {
    assert(config->fb_count && config->xclk_freq_hz && config->pin_d0 != config->pin_d7);
    if (config->pixel_format == PIXFORMAT_JPEG && getenv("MOCK_NO_JPEG"))
        return ESP_ERR_NOT_SUPPORTED;
    assert(config->pixel_format != PIXFORMAT_JPEG || config->jpeg_quality);
    camera = *config;
    longest_file = pixels_in(config->frame_size) / 5;
    mock_note("format", config->pixel_format);
    mock_note("sensor", 1);
    if (held_pin >= 0 && held_pin == config->pin_pwdn) return ESP_FAIL;
    return getenv("MOCK_NO_SENSOR") ? ESP_FAIL : ESP_OK;
}

camera_fb_t *esp_camera_fb_get(void) {
    static const char *const films[] = {"rgb565_be", "yuyv", "gray", "jpeg"};
    assert(camera.fb_count && !lent.buf);
    lent.len = pixels_in(camera.frame_size);
    lent.len *= camera.pixel_format >= PIXFORMAT_GRAYSCALE ? 1 : 2;
    lent.buf = malloc(lent.len); /* so that the sanitiser sees any use after the return */
    unsigned count = mock_expose(films[camera.pixel_format], lent.buf, lent.len);
    if (camera.pixel_format == PIXFORMAT_JPEG) lent.len = file_length(lent.buf, lent.len);
    if (count == 8) lent.buf = realloc(lent.buf, lent.len /= 2);
    if (count == 9 || count == 10) {
        mock_skip_us(4000000);
        printf("W cam_hal: no frame in time\r\n");
        esp_camera_fb_return(&lent);
        return NULL;
    }
    lent.timestamp = as_timeval((uint64_t)esp_timer_get_time());
    return &lent;
}

void esp_camera_fb_return(camera_fb_t *frame) {
    assert(frame == &lent && lent.buf);
    free(lent.buf);
    lent.buf = NULL;
}

esp_err_t esp_camera_deinit(void) {
    assert(camera.fb_count && !lent.buf);
    camera.fb_count = 0;
    return ESP_OK;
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
static esp_event_handler_t on_event, on_address;
static bool erased, known_network, joined, dozing = true;

static esp_err_t advance(unsigned to) { return ++stage == to ? ESP_OK : ESP_FAIL; }

esp_err_t nvs_flash_init(void) { return erased ? advance(STORE) : ESP_FAIL; }
esp_err_t nvs_flash_erase(void) { return erased = true, ESP_OK; }
esp_err_t esp_netif_init(void) { return advance(STACK); }
esp_err_t esp_event_loop_create_default(void) { return advance(EVENTS); }
void *esp_netif_create_default_wifi_sta(void) { return advance(STATION) ? NULL : &stage; }
esp_err_t esp_wifi_set_mode(int mode) { return mode == WIFI_MODE_STA ? advance(MODE) : ESP_FAIL; }

esp_err_t esp_wifi_set_ps(int mode) {
    dozing = mode != WIFI_PS_NONE;
    mock_note("radio", !dozing);
    return stage >= RADIO ? ESP_OK : ESP_FAIL;
}

esp_err_t esp_wifi_init(const wifi_init_config_t *config) {
    return config->magic ? advance(RADIO) : ESP_FAIL;
}

esp_err_t esp_event_handler_register(esp_event_base_t base, int32_t event,
                                     esp_event_handler_t handler, void *argument) {
    bool wifi = !strcmp(base, WIFI_EVENT);
    *(wifi ? &on_event : &on_address) = handler;
    bool known = event == (wifi ? ESP_EVENT_ANY_ID : IP_EVENT_STA_GOT_IP);
    return stage >= EVENTS && known && !argument ? ESP_OK : ESP_FAIL;
}

esp_err_t esp_wifi_set_config(int interface, wifi_config_t *config) {
    known_network = !strncmp((char *)config->sta.ssid, getenv("MOCK_SSID"), 32) &&
                    !strncmp((char *)config->sta.password, getenv("MOCK_PASSWORD"), 64);
    return interface == WIFI_IF_STA ? advance(CONFIGURED) : ESP_FAIL;
}

esp_err_t esp_wifi_start(void) {
    ESP_ERROR_CHECK(advance(STARTED));
    mock_note("join", 1);
    on_event(NULL, WIFI_EVENT, WIFI_EVENT_STA_START, NULL);
    return ESP_OK;
}

esp_err_t esp_wifi_stop(void) {
    stage = CONFIGURED;
    joined = false;
    on_event(NULL, WIFI_EVENT, WIFI_EVENT_STA_DISCONNECTED, NULL);
    return ESP_OK;
}

esp_err_t esp_wifi_connect(void) {
    static unsigned attempts;
    assert(stage == STARTED);
    if (attempts++)
        joined = known_network;
    else
        on_event(NULL, WIFI_EVENT, WIFI_EVENT_STA_DISCONNECTED, NULL);
    if (joined) on_address(NULL, IP_EVENT, IP_EVENT_STA_GOT_IP, NULL);
    return ESP_OK;
}

#undef sendto
ssize_t lwip_sendto(int udp, const void *bytes, size_t length, int flags,
                    const struct sockaddr *to, socklen_t to_size) {
    static unsigned count;
    assert(!dozing); /* a real radio would send, and then miss the answer */
    if (++count == 20) {
        joined = false;
        on_event(NULL, WIFI_EVENT, WIFI_EVENT_STA_DISCONNECTED, NULL);
    }
    if (!joined || count % 7 < 2) return errno = joined ? ENOMEM : EHOSTUNREACH, -1;
    mock_note("send", (long long)length);
    if (*(const uint8_t *)bytes == 0xA1) { /* the seal's announcement, with its boot id */
        long long boot_id;
        memcpy(&boot_id, (const uint8_t *)bytes + 1, sizeof boot_id);
        mock_note("boot_id", boot_id);
    }
    if (!present("away")) return sendto(udp, bytes, length, flags, to, to_size);
    mock_skip_us(3000000); /* so that the program's patience runs out sooner */
    return (ssize_t)length;
}

/* ---- Deep sleep. While $MOCK_FILM/motion exists, a pulse ends each sleep after 7 s ---- */

static MOCK_RETAINED esp_sleep_wakeup_cause_t cause;
static uint64_t timer_us;
static bool pin_is_input, pin_wakes;

esp_err_t gpio_set_level(gpio_num_t pin, uint32_t level) { return high_pin = level ? pin : -1, 0; }
esp_err_t gpio_hold_en(gpio_num_t pin) { return held_pin = pin == high_pin ? pin : -1, ESP_OK; }
esp_err_t gpio_hold_dis(gpio_num_t pin) { return held_pin = pin == held_pin ? -1 : held_pin, 0; }
void gpio_deep_sleep_hold_en(void) {}

bool esp_sleep_is_valid_wakeup_gpio(gpio_num_t pin) { return pin >= 12 && pin <= 15; }
esp_err_t rtc_gpio_init(gpio_num_t pin) { return esp_sleep_is_valid_wakeup_gpio(pin) ? 0 : -1; }
esp_err_t rtc_gpio_pullup_dis(gpio_num_t pin) { return rtc_gpio_init(pin); }
esp_err_t rtc_gpio_pulldown_en(gpio_num_t pin) { return rtc_gpio_init(pin); }

uint32_t rtc_gpio_get_level(gpio_num_t pin) {
    assert(pin_is_input && pin >= 0);
    return present("pin_high");
}

esp_err_t rtc_gpio_set_direction(gpio_num_t pin, rtc_gpio_mode_t mode) {
    pin_is_input = mode == RTC_GPIO_MODE_INPUT_ONLY;
    return rtc_gpio_init(pin);
}

esp_sleep_wakeup_cause_t esp_sleep_get_wakeup_cause(void) { return cause; }
esp_err_t esp_sleep_enable_timer_wakeup(uint64_t time_in_us) { return timer_us = time_in_us, 0; }

esp_err_t esp_sleep_enable_ext0_wakeup(gpio_num_t pin, int level) {
    pin_wakes = level == 1;
    return rtc_gpio_init(pin);
}

void esp_deep_sleep_start(void) {
    assert(timer_us && stage != STARTED && !camera.fb_count);
    assert(!camera.xclk_freq_hz || held_pin == camera.pin_pwdn);
    assert(__stop_retained - __start_retained < 8192); /* the RTC's slow memory */
    bool motion = pin_wakes && present("motion") && timer_us > 7000000;
    cause = motion ? ESP_SLEEP_WAKEUP_EXT0 : ESP_SLEEP_WAKEUP_TIMER;
    mock_note("deep_sleep", (long long)timer_us / 1000);
    mock_skip_us(motion ? 7000000 : timer_us);
    mock_restart();
}

/* ---- Flash: a file with few sectors. As on the chip, a write can only clear bits ---- */

static const esp_partition_t partition = {10 * 4096, 4096};

const esp_partition_t *esp_partition_find_first(int type, int subtype, const char *label) {
    assert(type == ESP_PARTITION_TYPE_ANY && subtype == ESP_PARTITION_SUBTYPE_ANY);
    return strcmp(label, "wzcam") ? NULL : &partition;
}

static uint8_t *flash_at(const esp_partition_t *part, size_t offset, size_t size) {
    assert(part == &partition && offset + size <= part->size);
    int file = open(mock_path("flash"), O_RDWR | O_CREAT, 0600);
    assert(!ftruncate(file, part->size));
    return (uint8_t *)mmap(NULL, part->size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0) + offset;
}

esp_err_t esp_partition_erase_range(const esp_partition_t *part, size_t offset, size_t size) {
    assert(offset % part->erase_size == 0 && size % part->erase_size == 0);
    mock_note("erase", (long long)offset);
    return memset(flash_at(part, offset, size), 0xFF, size), ESP_OK;
}

esp_err_t esp_partition_write(const esp_partition_t *part, size_t at, const void *in, size_t size) {
    uint8_t *flash = flash_at(part, at, size);
    for (size_t i = 0; i < size; i++) flash[i] &= ((const uint8_t *)in)[i];
    return ESP_OK;
}

esp_err_t esp_partition_read(const esp_partition_t *part, size_t offset, void *out, size_t size) {
    memcpy(out, flash_at(part, offset, size), size);
    if (present("worn")) ((uint8_t *)out)[size / 2] ^= 1;
    return ESP_OK;
}

int main(void) {
    boot_us = mock_now_us();
    if (!power_on_us) power_on_us = boot_us;
    setvbuf(stdout, NULL, _IONBF, 0);
    printf("\xfe\x80%c\x13\xff"
           "boot: reset by power-on\r\n",
           0);
    app_main();
}

void bootloader_random_enable(void) { noise_on = 1; }

void bootloader_random_disable(void) { noise_on = 0; }

void esp_fill_random(void *bytes, size_t length) {
    assert(noise_on);
    if (!getenv("MOCK_NO_RANDOM")) assert(!getentropy(bytes, length));
}
