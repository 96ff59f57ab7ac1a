/* Through the port's driver, not stdout, which turns LF into CRLF. */
#include "freertos/FreeRTOS.h"
#include "links.h"
#include "sdkconfig.h"
#include "wzcam_config.h"

#define BUFFER_BYTES 2048 /* more than the longest framed packet */

#if CONFIG_ESP_CONSOLE_USB_SERIAL_JTAG
#include "driver/usb_serial_jtag.h"

#define USB_PACKET 64
#define STALL_MS 100

static void install_driver(void) {
    usb_serial_jtag_driver_config_t config = {
        .tx_buffer_size = BUFFER_BYTES,
        .rx_buffer_size = BUFFER_BYTES,
    };
    ESP_ERROR_CHECK(usb_serial_jtag_driver_install(&config));
}

static size_t serial_read(uint8_t *bytes, size_t size) {
    int length = usb_serial_jtag_read_bytes(bytes, size, 1);
    return length > 0 ? (size_t)length : 0;
}

static void serial_write(const uint8_t *bytes, size_t length) {
    int written = 0;
    for (size_t at = 0; at < length; at += (size_t)written) {
        written = usb_serial_jtag_write_bytes(bytes + at, length - at, pdMS_TO_TICKS(STALL_MS));
        if (written <= 0) return; /* nobody is reading */
    }
    /* USB can hold back a transfer that fills its last packet. The host ignores a spare zero. */
    if (written % USB_PACKET == 0) usb_serial_jtag_write_bytes("", 1, pdMS_TO_TICKS(STALL_MS));
}

#else
#include "driver/uart.h"

static void install_driver(void) {
    const uart_config_t config = {
        .baud_rate = WZCAM_BAUD,
        .data_bits = UART_DATA_8_BITS,
        .parity = UART_PARITY_DISABLE,
        .stop_bits = UART_STOP_BITS_1,
        .flow_ctrl = UART_HW_FLOWCTRL_DISABLE,
        .source_clk = UART_SCLK_APB,
    };
    ESP_ERROR_CHECK(uart_driver_install(UART_NUM_0, BUFFER_BYTES, BUFFER_BYTES, 0, NULL, 0));
    ESP_ERROR_CHECK(uart_param_config(UART_NUM_0, &config));
}

static size_t serial_read(uint8_t *bytes, size_t size) {
    int length = uart_read_bytes(UART_NUM_0, bytes, size, 1);
    return length > 0 ? (size_t)length : 0;
}

static void serial_write(const uint8_t *bytes, size_t length) {
    uart_write_bytes(UART_NUM_0, bytes, length);
}
#endif

const stream_link *serial_link_open(void) {
    static const stream_link link = {false, serial_read, serial_write};
    install_driver();
    return &link;
}
