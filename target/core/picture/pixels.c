#include "pixels.h"

#include "../common/simd.h"
#include "../wzcam.h"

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

/* Two neighbouring pixels, widened to 8 bits, as pairs. */
typedef struct {
    uint32_t red, green, blue;
} rgb_pairs;

/* `alone`: the first pixel ends its row, and stands for both. */
WZ_INLINE rgb_pairs read_rgb565(const uint8_t *in, bool alone, bool big_endian) {
    uint32_t two = WZ_RARELY(alone) ? (in[0] | (uint32_t)in[1] << 8) * 0x10001 : wz_load(in);
    if (big_endian) two = wz_swap_lane_bytes(two);
    /* Each field is repeated below itself, by a multiply, and cut to 8 bits. */
    return (rgb_pairs){wz_bytes_02((two >> 11 & 0x001F001F) * 33 >> 2),
                       wz_bytes_02((two >> 5 & 0x003F003F) * 65 >> 4),
                       wz_bytes_02((two & 0x001F001F) * 33 >> 2)};
}

/* Writes an even number of samples. */
WZ_NOINLINE void rgb565_luma(const uint8_t *in, int32_t count, bool big_endian, uint8_t *out) {
    for (; count > 0; count -= 2, in += 4, out += 2) {
        rgb_pairs rgb = read_rgb565(in, count == 1, big_endian);
        uint32_t luma_q8 = 77 * rgb.red + 150 * rgb.green + 29 * rgb.blue + WZ_PAIR(128, 128);
        out[0] = (uint8_t)(luma_q8 >> 8);
        out[1] = (uint8_t)(luma_q8 >> 24);
    }
}

/* `count` is in pixels, of which two make a sample. */
WZ_NOINLINE void rgb565_chroma(const uint8_t *in, uint32_t below, int32_t count, bool big_endian,
                               const uint32_t weights[3], uint8_t *out) {
    for (; count > 0; count -= 2, in += 4) {
        rgb_pairs top = read_rgb565(in, count == 1, big_endian);
        rgb_pairs bottom = read_rgb565(in + below, count == 1, big_endian);
        int32_t sum = wz_dot_add(top.red + bottom.red, weights[0], 131583);
        sum = wz_dot_add(top.green + bottom.green, weights[1], sum);
        *out++ = (uint8_t)(wz_dot_add(top.blue + bottom.blue, weights[2], sum) >> 10);
    }
}

static void convert_luma(const wz_picture *picture, uint32_t x, uint32_t y, uint32_t count,
                         uint8_t *out) {
    const uint8_t *in = picture->data + y * picture->stride + 2 * x;
    if (picture->format > WZCAM_UYVY) {
        rgb565_luma(in, (int32_t)count, picture->format == WZCAM_RGB565_BE, out);
        return;
    }
    uint32_t first = picture->format == WZCAM_UYVY;
    for (uint32_t i = 0; i < count; i += 2) {
        out[i] = in[2 * i + first];
        out[i + 1] = in[2 * i + first + 2];
    }
}

static void convert_chroma(const wz_picture *picture, uint32_t plane, uint32_t x, uint32_t y,
                           uint32_t count, uint8_t *out) {
    static const uint32_t weights[2][3] = {
        {WZ_PAIR(-43, -43), WZ_PAIR(-85, -85), WZ_PAIR(128, 128)},
        {WZ_PAIR(128, 128), WZ_PAIR(-107, -107), WZ_PAIR(-21, -21)},
    };
    const uint8_t *in = picture->data + 2 * y * picture->stride + 4 * x;
    uint32_t below = 2 * y + 1 < picture->height ? picture->stride : 0;
    if (picture->format > WZCAM_UYVY) {
        rgb565_chroma(in, below, (int32_t)wz_min(2 * count, picture->width - 2 * x),
                      picture->format == WZCAM_RGB565_BE, weights[plane - 1], out);
        return;
    }
    bool second = (plane == 2) != (picture->format == WZCAM_YVYU);
    in += 2 * second + (picture->format != WZCAM_UYVY);
    for (uint32_t i = 0; i < count; i++)
        out[i] = (uint8_t)((in[4 * i] + in[4 * i + below] + 1) >> 1);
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
