/* The source of frames. camera.c draws a pattern; put a sensor's driver in its place. */
#ifndef CAMERA_H
#define CAMERA_H

#include <stdint.h>

/* Fills width * height grey pixels. */
void camera_capture(uint8_t *pixels, uint32_t width, uint32_t height, uint32_t number);

#endif
