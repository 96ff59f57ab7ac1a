#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "esp_event.h"
#include "esp_netif.h"
#include "esp_wifi.h"
#include "links.h"
#include "lwip/sockets.h"
#include "nvs_flash.h"
#include "wzcam_config.h"

#define SEND_ATTEMPTS 4
#define JOIN_MS 10000
#define JOIN_STEP_MS 10

static int udp;
static struct sockaddr_in host;
static volatile bool started, has_address;

static void on_address(void *unused, esp_event_base_t base, int32_t event, void *data) {
    (void)unused, (void)base, (void)event, (void)data;
    has_address = true;
}

static void on_wifi_event(void *unused, esp_event_base_t base, int32_t event, void *data) {
    (void)unused, (void)base, (void)data;
    if (!started) return;
    if (event != WIFI_EVENT_STA_START && event != WIFI_EVENT_STA_DISCONNECTED) return;
    printf("wzcam: joining the Wi-Fi network %s\n", WZCAM_WIFI_SSID);
    esp_wifi_connect();
}

static void set_up_wifi(void) {
    /* The radio keeps its calibration there. An earlier firmware may have left anything. */
    if (nvs_flash_init() != ESP_OK) {
        ESP_ERROR_CHECK(nvs_flash_erase());
        ESP_ERROR_CHECK(nvs_flash_init());
    }
    ESP_ERROR_CHECK(esp_netif_init());
    ESP_ERROR_CHECK(esp_event_loop_create_default());
    esp_netif_create_default_wifi_sta();
    wifi_init_config_t radio = WIFI_INIT_CONFIG_DEFAULT();
    ESP_ERROR_CHECK(esp_wifi_init(&radio));
    ESP_ERROR_CHECK(esp_event_handler_register(WIFI_EVENT, ESP_EVENT_ANY_ID, on_wifi_event, NULL));
    ESP_ERROR_CHECK(esp_event_handler_register(IP_EVENT, IP_EVENT_STA_GOT_IP, on_address, NULL));

    /* Copied without their zeros: either may fill its field. */
    static wifi_config_t network;
    _Static_assert(sizeof WZCAM_WIFI_SSID - 1 <= sizeof network.sta.ssid, "SSID too long");
    _Static_assert(sizeof WZCAM_WIFI_PASSWORD - 1 <= sizeof network.sta.password, "too long");
    memcpy(network.sta.ssid, WZCAM_WIFI_SSID, sizeof WZCAM_WIFI_SSID - 1);
    memcpy(network.sta.password, WZCAM_WIFI_PASSWORD, sizeof WZCAM_WIFI_PASSWORD - 1);
    /* With a password, do not fall for an open network of the same name. */
    if (network.sta.password[0]) network.sta.threshold.authmode = WIFI_AUTH_WPA2_PSK;
    ESP_ERROR_CHECK(esp_wifi_set_mode(WIFI_MODE_STA));
    ESP_ERROR_CHECK(esp_wifi_set_config(WIFI_IF_STA, &network));
}

void udp_link_radio(bool on) {
    /* A dozing radio would hear the host's answer only at a beacon. */
    ESP_ERROR_CHECK(esp_wifi_set_ps(on ? WIFI_PS_NONE : WIFI_PS_MAX_MODEM));
    if (!on || started) return;
    started = true;
    ESP_ERROR_CHECK(esp_wifi_start());
    for (int waited_ms = 0; !has_address && waited_ms < JOIN_MS; waited_ms += JOIN_STEP_MS)
        board_sleep_ms(JOIN_STEP_MS);
}

void udp_link_close(void) {
    if (!started) return;
    started = false;
    ESP_ERROR_CHECK(esp_wifi_stop());
}

static size_t udp_read(uint8_t *bytes, size_t size) {
    struct sockaddr_in sender;
    socklen_t sender_size = sizeof sender;
    ssize_t length = recvfrom(udp, bytes, size, 0, (struct sockaddr *)&sender, &sender_size);
    return length > 0 && sender.sin_addr.s_addr == host.sin_addr.s_addr ? (size_t)length : 0;
}

static void udp_write(const uint8_t *bytes, size_t length) {
    for (int attempt = 0; attempt < SEND_ATTEMPTS; attempt++) {
        if (sendto(udp, bytes, length, 0, (struct sockaddr *)&host, sizeof host) >= 0) return;
        if (errno != ENOMEM) return; /* the network is down for now */
        board_sleep_ms(1u << attempt); /* the radio's queue is full */
    }
}

const stream_link *udp_link_open(void) {
    static const stream_link link = {true, udp_read, udp_write};
    host.sin_family = AF_INET;
    host.sin_port = htons(WZCAM_UDP_PORT);
    if (inet_pton(AF_INET, WZCAM_UDP_HOST, &host.sin_addr) != 1)
        stream_fail("the host must be an IPv4 address");
    set_up_wifi();
    const struct timeval wait = {.tv_sec = 0, .tv_usec = 1000};
    udp = socket(AF_INET, SOCK_DGRAM, 0);
    if (udp < 0 || setsockopt(udp, SOL_SOCKET, SO_RCVTIMEO, &wait, sizeof wait))
        stream_fail("cannot open a socket");
    return &link;
}
