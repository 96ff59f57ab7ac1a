/* An AI-Thinker ESP32-CAM, or a XIAO ESP32S3 Sense. For another board, change the pins. */
#include "sdkconfig.h"
#include "wzcam_esp32.h"

void app_main(void) {
    const camera_config_t pins = {
#if CONFIG_IDF_TARGET_ESP32S3
        .pin_d0 = 15, .pin_d1 = 17, .pin_d2 = 18, .pin_d3 = 16,
        .pin_d4 = 14, .pin_d5 = 12, .pin_d6 = 11, .pin_d7 = 48,
        .pin_xclk = 10, .pin_pclk = 13, .pin_vsync = 38, .pin_href = 47,
        .pin_sccb_sda = 40, .pin_sccb_scl = 39, .pin_pwdn = -1, .pin_reset = -1,
#else
        .pin_d0 = 5, .pin_d1 = 18, .pin_d2 = 19, .pin_d3 = 21,
        .pin_d4 = 36, .pin_d5 = 39, .pin_d6 = 34, .pin_d7 = 35,
        .pin_xclk = 0, .pin_pclk = 22, .pin_vsync = 25, .pin_href = 23,
        .pin_sccb_sda = 26, .pin_sccb_scl = 27, .pin_pwdn = 32, .pin_reset = -1,
#endif
    };
    wzcam_esp32_run(&pins);
}
