#include "pixels.h"

#include "../wzcam.h"
#include "convert.h"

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

static void copy_line(const uint8_t *in, uint32_t count, uint8_t *out) {
    for (; count >= 4; count -= 4, in += 4, out += 4) wz_store_aligned(out, wz_load(in));
    while (count--) out[count] = in[count];
}

/* Converts `bytes` of a packed line, and may write samples up to a multiple of 8. A group that is
 * not aligned, or not whole, goes through a copy, in which the last pixel is repeated. */
static void convert_line(const uint8_t *in, uint32_t bytes, uint8_t *out, wz_converter *convert,
                         wz_conversion *conversion) {
    uint32_t below = conversion->below, halving = conversion->plane ? 2 : 1;
    uint32_t done = ((uintptr_t)in | below) & 3 ? 0 : bytes & ~(WZ_GROUP_BYTES - 1u);
    if (done) convert(in, in + done, out, conversion);
    conversion->below = WZ_GROUP_BYTES;
    for (; done < bytes; done += WZ_GROUP_BYTES) {
        uint8_t copy[2 * WZ_GROUP_BYTES] WZ_WORD_ALIGNED;
        for (uint32_t i = 0; i < WZ_GROUP_BYTES; i++) {
            uint32_t at = wz_min(done + i, bytes - 2 + (i & 1));
            copy[i] = in[at];
            copy[WZ_GROUP_BYTES + i] = in[at + below];
        }
        convert(copy, copy + WZ_GROUP_BYTES, out + (done >> halving), conversion);
    }
}

void wz_read_strip_with(const wz_picture *picture, uint32_t plane, uint32_t column, uint32_t row,
                        wz_strip_buffer buffer, wz_strip *strip, wz_converter *convert_rgb) {
    uint32_t width = picture->width, height = picture->height, stride = picture->stride;
    uint32_t format = picture->format, x = 8 * column, y = 8 * row, bytes = 0;
    if (plane) width = half(width), height = half(height);
    const uint8_t *left = picture->data;
    bool planar = format <= WZCAM_I420;
    if (planar) {
        if (plane) stride = half(stride);
        left += plane_offset(picture, plane) + x;
        if (x + 8 <= width && y + 8 <= height && !(((uintptr_t)left | stride) & 3)) {
            strip->samples = left + y * stride;
            strip->stride = stride;
            strip->blocks = wz_min(strip->blocks, (width - x) >> 3);
            return;
        }
    } else {
        uint32_t sample_bytes = plane ? 4 : 2;
        left += sample_bytes * x;
        bytes = wz_min(sample_bytes * 8 * strip->blocks,
                       wz_row_bytes(format, picture->width) - sample_bytes * x);
    }
    uint32_t padded = 8 * strip->blocks, count = wz_min(padded, width - x);
    wz_converter *convert = format <= WZCAM_UYVY ? wz_convert_yuv : convert_rgb;
    wz_conversion conversion = {format, plane, 0};
    for (uint32_t line = 0; line < 8; line++) {
        uint8_t *out = buffer[line];
        uint32_t source = wz_min(y + line, height - 1);
        if (planar) {
            copy_line(left + source * stride, count, out);
        } else {
            if (plane) source *= 2;
            conversion.below = plane && source + 1 < picture->height ? stride : 0;
            convert_line(left + source * stride, bytes, out, convert, &conversion);
        }
        for (uint32_t i = count; i < padded; i++) out[i] = out[i - 1];
    }
    strip->samples = (const uint8_t *)buffer;
    strip->stride = sizeof buffer[0];
}
