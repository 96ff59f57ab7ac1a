/* Presents a camera's buffer, whatever its format, as strips of 8x8 blocks of one plane. */
#ifndef WZ_PIXELS_H
#define WZ_PIXELS_H

#include <stdbool.h>

#include "convert.h"

#define WZ_STRIP_BLOCKS 32

typedef struct {
    const uint8_t *data;
    uint32_t width, height, stride, format;
} wz_picture;

/* Blocks side by side. Each of their lines starts at a multiple of 4. */
typedef struct {
    const uint8_t *samples;
    uint32_t stride, blocks;
} wz_strip;

typedef uint8_t wz_strip_buffer[8][8 * WZ_STRIP_BLOCKS] WZ_WORD_ALIGNED;

uint32_t wz_row_bytes(uint32_t format, uint32_t width);
uint32_t wz_picture_bytes(const wz_picture *picture, bool colour);

/* Gives at least one of the strip->blocks blocks from (column, row) on. They are read in place if
 * they are planar, whole and aligned, and otherwise converted into `buffer`. Planes are Y, Cb, Cr.
 */
void wz_read_strip_with(const wz_picture *picture, uint32_t plane, uint32_t column, uint32_t row,
                        wz_strip_buffer buffer, wz_strip *strip, wz_converter *convert_rgb);

/* The same for the formats of version 1. */
WZ_INLINE void wz_read_strip(const wz_picture *picture, uint32_t plane, uint32_t column,
                             uint32_t row, wz_strip_buffer buffer, wz_strip *strip) {
    wz_read_strip_with(picture, plane, column, row, buffer, strip, wz_convert_widened_rgb);
}

#endif
