/* wzcam as an ESP-IDF component: esp32-camera's frames, over a serial port or Wi-Fi. */
#ifndef WZCAM_ESP32_H
#define WZCAM_ESP32_H

#include "esp_camera.h"

/* Streams for ever, with the settings of wzcam_config.h. Only the pin_ fields of `pins` count. */
_Noreturn void wzcam_esp32_run(const camera_config_t *pins);

#endif
