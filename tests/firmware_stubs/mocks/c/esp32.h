/* Stands in for every ESP-IDF and esp32-camera header, as far as our program uses them. */
#pragma once
#include <arpa/inet.h>
#include <assert.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>
#include <sys/time.h>

#include "sensor.h"

typedef int esp_err_t;
enum { ESP_FAIL = -1, ESP_OK, ESP_ERR_NOT_SUPPORTED = 0x106 };
#define ESP_ERROR_CHECK(call) assert((call) == ESP_OK)
#define pdMS_TO_TICKS(duration) (duration)
void vTaskDelay(uint32_t ticks);
int64_t esp_timer_get_time(void);
void bootloader_random_enable(void);
void bootloader_random_disable(void);
void esp_fill_random(void *bytes, size_t length);

typedef enum { PIXFORMAT_RGB565, PIXFORMAT_YUV422, PIXFORMAT_GRAYSCALE, PIXFORMAT_JPEG } pixformat_t;
typedef enum { FRAMESIZE_96X96, FRAMESIZE_SVGA = 8, FRAMESIZE_INVALID = 10 } framesize_t;
enum { LEDC_TIMER_0, LEDC_CHANNEL_0 = 0 };
enum { CAMERA_FB_IN_PSRAM, CAMERA_GRAB_LATEST };
typedef struct {
    uint16_t width, height;
} resolution_info_t;
extern const resolution_info_t resolution[];
typedef struct {
    int pin_d0, pin_d1, pin_d2, pin_d3, pin_d4, pin_d5, pin_d6, pin_d7;
    int pin_pwdn, pin_reset, pin_xclk, pin_sccb_sda, pin_sccb_scl, pin_vsync, pin_href, pin_pclk;
    int xclk_freq_hz, ledc_timer, ledc_channel, fb_location, grab_mode, jpeg_quality;
    pixformat_t pixel_format;
    framesize_t frame_size;
    size_t fb_count;
} camera_config_t;
typedef struct {
    uint8_t *buf;
    size_t len;
    struct timeval timestamp;
} camera_fb_t;
typedef struct sensor {
    int (*set_framesize)(struct sensor *sensor, framesize_t size);
} sensor_t;
sensor_t *esp_camera_sensor_get(void);
esp_err_t esp_camera_init(const camera_config_t *config);
camera_fb_t *esp_camera_fb_get(void);
void esp_camera_fb_return(camera_fb_t *frame);
esp_err_t esp_camera_deinit(void);

typedef enum { GPIO_NUM_NC = -1 } gpio_num_t;
typedef enum { RTC_GPIO_MODE_INPUT_ONLY } rtc_gpio_mode_t;
esp_err_t gpio_set_level(gpio_num_t pin, uint32_t level);
esp_err_t gpio_hold_en(gpio_num_t pin), gpio_hold_dis(gpio_num_t pin);
void gpio_deep_sleep_hold_en(void);
esp_err_t rtc_gpio_init(gpio_num_t pin), rtc_gpio_set_direction(gpio_num_t, rtc_gpio_mode_t);
esp_err_t rtc_gpio_pullup_dis(gpio_num_t pin), rtc_gpio_pulldown_en(gpio_num_t pin);
uint32_t rtc_gpio_get_level(gpio_num_t pin);

#define RTC_DATA_ATTR MOCK_RETAINED
typedef enum {
    ESP_SLEEP_WAKEUP_UNDEFINED,
    ESP_SLEEP_WAKEUP_EXT0 = 2,
    ESP_SLEEP_WAKEUP_TIMER = 4
} esp_sleep_wakeup_cause_t;
esp_sleep_wakeup_cause_t esp_sleep_get_wakeup_cause(void);
bool esp_sleep_is_valid_wakeup_gpio(gpio_num_t pin);
esp_err_t esp_sleep_enable_timer_wakeup(uint64_t time_in_us);
esp_err_t esp_sleep_enable_ext0_wakeup(gpio_num_t pin, int level);
_Noreturn void esp_deep_sleep_start(void);
int rtc_gettimeofday(struct timeval *now, void *zone);
#define gettimeofday rtc_gettimeofday

enum { ESP_PARTITION_TYPE_ANY = 0xff, ESP_PARTITION_SUBTYPE_ANY = 0xff };
typedef struct {
    uint32_t size, erase_size;
} esp_partition_t;
const esp_partition_t *esp_partition_find_first(int type, int subtype, const char *label);
esp_err_t esp_partition_erase_range(const esp_partition_t *, size_t offset, size_t size);
esp_err_t esp_partition_write(const esp_partition_t *, size_t offset, const void *, size_t size);
esp_err_t esp_partition_read(const esp_partition_t *, size_t offset, void *, size_t size);

enum { UART_NUM_0, UART_DATA_8_BITS, UART_PARITY_DISABLE, UART_STOP_BITS_1 };
enum { UART_HW_FLOWCTRL_DISABLE, UART_SCLK_APB };
typedef struct {
    int baud_rate, data_bits, parity, stop_bits, flow_ctrl, source_clk;
} uart_config_t;
esp_err_t uart_driver_install(int port, int rx, int tx, int events, void *queue, int flags);
esp_err_t uart_param_config(int port, const uart_config_t *config);
int uart_read_bytes(int port, void *bytes, uint32_t size, uint32_t ticks);
int uart_write_bytes(int port, const void *bytes, size_t length);

typedef struct {
    uint32_t tx_buffer_size, rx_buffer_size;
} usb_serial_jtag_driver_config_t;
esp_err_t usb_serial_jtag_driver_install(usb_serial_jtag_driver_config_t *config);
int usb_serial_jtag_read_bytes(void *bytes, uint32_t size, uint32_t ticks);
int usb_serial_jtag_write_bytes(const void *bytes, size_t length, uint32_t ticks);

typedef const char *esp_event_base_t;
typedef void (*esp_event_handler_t)(void *, esp_event_base_t, int32_t, void *);
#define WIFI_EVENT "wifi"
enum { ESP_EVENT_ANY_ID = -1, WIFI_EVENT_STA_START = 2, WIFI_EVENT_STA_DISCONNECTED = 5 };
#define IP_EVENT "ip"
enum { IP_EVENT_STA_GOT_IP };
enum { WIFI_IF_STA, WIFI_MODE_STA, WIFI_AUTH_WPA2_PSK };
enum { WIFI_PS_NONE, WIFI_PS_MIN_MODEM, WIFI_PS_MAX_MODEM };
typedef struct {
    int magic;
} wifi_init_config_t;
#define WIFI_INIT_CONFIG_DEFAULT() {1}
typedef union {
    struct {
        uint8_t ssid[32], password[64];
        struct {
            int authmode;
        } threshold;
    } sta;
} wifi_config_t;
esp_err_t nvs_flash_init(void), nvs_flash_erase(void);
esp_err_t esp_netif_init(void), esp_event_loop_create_default(void);
void *esp_netif_create_default_wifi_sta(void);
esp_err_t esp_event_handler_register(esp_event_base_t, int32_t, esp_event_handler_t, void *);
esp_err_t esp_wifi_init(const wifi_init_config_t *config);
esp_err_t esp_wifi_set_mode(int mode), esp_wifi_set_ps(int mode);
esp_err_t esp_wifi_set_config(int interface, wifi_config_t *config);
esp_err_t esp_wifi_start(void), esp_wifi_stop(void), esp_wifi_connect(void);
ssize_t lwip_sendto(int, const void *, size_t, int, const struct sockaddr *, socklen_t);
#define sendto lwip_sendto

void app_main(void);
