#include "camera.h"

/* Goes from 0 to `span` and back as `time` runs. */
static uint32_t bounce(uint32_t time, uint32_t span) {
    time %= 2 * span;
    return time < span ? time : 2 * span - time;
}

/* A chequered square that bounces over a ramp. */
void camera_capture(uint8_t *pixels, uint32_t width, uint32_t height, uint32_t number) {
    uint32_t side = (width < height ? width : height) / 3;
    uint32_t left = bounce(3 * number, width - side), top = bounce(2 * number, height - side);
    for (uint32_t y = 0; y < height; y++) {
        for (uint32_t x = 0; x < width; x++) {
            uint32_t across = x - left, down = y - top;
            if (across < side && down < side)
                *pixels++ = (across ^ down) & 8 ? 225 : 30;
            else
                *pixels++ = (uint8_t)(60 + 120 * x / width);
        }
    }
}
