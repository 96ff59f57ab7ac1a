#include "pixels.h"

#include "simd.h"
#include "wzcam.h"

static uint32_t half(uint32_t size) { return (size + 1) >> 1; }

uint32_t wz_row_bytes(uint32_t format, uint32_t width) {
    if (format <= WZCAM_I420) return width;
    return format <= WZCAM_UYVY ? 4 * half(width) : 2 * width;
}

static uint32_t plane_offset(const wz_picture *picture, uint32_t plane) {
    if (!plane) return 0;
    uint32_t chroma_bytes = half(picture->stride) * half(picture->height);
    return picture->stride * picture->height + (plane - 1) * chroma_bytes;
}

uint32_t wz_picture_bytes(const wz_picture *picture, bool colour) {
    if (colour && picture->format == WZCAM_I420)
        return plane_offset(picture, 2) + half(picture->stride) * (half(picture->height) - 1) +
               half(picture->width);
    return picture->stride * (picture->height - 1) + wz_row_bytes(picture->format, picture->width);
}

/* Red, green and blue, widened to 8 bits, in fields of 10 so that four pixels can be summed. */
WZ_INLINE uint32_t widen_rgb565(const uint8_t *pixel, uint32_t high_byte) {
    uint32_t word = (uint32_t)pixel[high_byte] << 8 | pixel[high_byte ^ 1];
    uint32_t red_blue = (word & 0xF800) << 12 | (word & 0x1F) << 3, green = word & 0x07E0;
    return red_blue | (red_blue >> 5 & 0x00700007) | green << 7 | green >> 9 << 10;
}

WZ_INLINE int32_t weigh(uint32_t rgb, int32_t red, int32_t green, int32_t blue) {
    return red * (int32_t)(rgb >> 20) + green * (int32_t)(rgb >> 10 & 1023) +
           blue * (int32_t)(rgb & 1023);
}

static void convert_luma(const wz_picture *picture, uint32_t x, uint32_t y, uint32_t count,
                         uint8_t *out) {
    const uint8_t *in = picture->data + y * picture->stride + 2 * x;
    if (picture->format <= WZCAM_UYVY) {
        in += picture->format == WZCAM_UYVY;
        for (uint32_t i = 0; i < count; i++) out[i] = in[2 * i];
        return;
    }
    uint32_t high_byte = picture->format == WZCAM_RGB565_LE;
    for (; count; count--, in += 2)
        *out++ = (uint8_t)((weigh(widen_rgb565(in, high_byte), 77, 150, 29) + 128) >> 8);
}

static void convert_chroma(const wz_picture *picture, uint32_t plane, uint32_t x, uint32_t y,
                           uint32_t count, uint8_t *out) {
    const uint8_t *in = picture->data + 2 * y * picture->stride + 4 * x;
    uint32_t below = 2 * y + 1 < picture->height ? picture->stride : 0;
    if (picture->format <= WZCAM_UYVY) {
        bool second = (plane == 2) != (picture->format == WZCAM_YVYU);
        in += 2 * second + (picture->format != WZCAM_UYVY);
        for (uint32_t i = 0; i < count; i++)
            out[i] = (uint8_t)((in[4 * i] + in[4 * i + below] + 1) >> 1);
        return;
    }
    uint32_t high_byte = picture->format == WZCAM_RGB565_LE;
    for (uint32_t i = 0; i < count; i++) {
        const uint8_t *left = in + 4 * i;
        const uint8_t *right = 2 * (x + i) + 1 < picture->width ? left + 2 : left;
        uint32_t sum = widen_rgb565(left, high_byte) + widen_rgb565(left + below, high_byte) +
                       widen_rgb565(right, high_byte) + widen_rgb565(right + below, high_byte);
        int32_t weighed = plane == 1 ? weigh(sum, -43, -85, 128) : weigh(sum, 128, -107, -21);
        out[i] = (uint8_t)((weighed + 131583) >> 10);
    }
}

void wz_read_strip(const wz_picture *picture, uint32_t plane, uint32_t column, uint32_t row,
                   wz_strip_buffer buffer, wz_strip *strip) {
    uint32_t width = picture->width, height = picture->height, stride = picture->stride;
    if (plane) width = half(width), height = half(height), stride = half(stride);
    uint32_t x = 8 * column, y = 8 * row;
    bool planar = picture->format <= WZCAM_I420;
    const uint8_t *left = planar ? picture->data + plane_offset(picture, plane) + x : NULL;
    if (planar && x + 8 <= width && y + 8 <= height) {
        strip->samples = left + y * stride;
        strip->stride = stride;
        strip->blocks = wz_min(strip->blocks, (width - x) >> 3);
        return;
    }
    uint32_t padded = 8 * strip->blocks, count = wz_min(padded, width - x);
    for (uint32_t line = 0; line < 8; line++) {
        uint8_t *out = buffer[line];
        uint32_t source = wz_min(y + line, height - 1);
        if (planar)
            for (uint32_t i = 0; i < count; i++) out[i] = left[source * stride + i];
        else if (plane)
            convert_chroma(picture, plane, x, source, count, out);
        else
            convert_luma(picture, x, source, count, out);
        for (uint32_t i = count; i < padded; i++) out[i] = out[i - 1];
    }
    strip->samples = (const uint8_t *)buffer;
    strip->stride = sizeof buffer[0];
}
