#include "convert.h"

#include <stdbool.h>

#include "../common/thumb.h"
#include "../wzcam.h"

#define CHROMA_BIAS 131583 /* 128, and rounding, in Q10 */

/* Luma is worked out for a pair of pixels at once. Green is not cut out: the whole pixel is
 * weighted for it, and the weights of red and blue make up for what that takes of them. */
#define FIVE_BITS 0x001F001F
#define HALVES 0x00800080
#define LUMA_WEIGHTS 633 - 2048 * 19, 19, 237 - 19 /* of red, the pixel and blue */

/* Chroma is worked out from four pixels' sums in one word: blue from bit 0, red from bit 11 and
 * green from bit 21. Nor are those cut out. The weights are of the word from each of those bits up.
 */
#define FIELDS 0x07E0F81F
#define UNCUT(red, green, blue) blue, red - 2048 * blue, green - 1024 * red
#define CB_WEIGHTS UNCUT((-354), (-344), 1052)
#define CR_WEIGHTS UNCUT(1052, (-433), (-173))

#if WZ_THUMB == 2
#include "convert_thumb2.h"
#else

WZ_INLINE uint8_t mean(uint32_t a, uint32_t b) { return (uint8_t)((a + b + 1) >> 1); }

void wz_convert_yuv(const uint8_t *in, const uint8_t *end, uint8_t *out,
                    const wz_conversion *conversion) {
    bool luma_is_odd = conversion->format == WZCAM_UYVY;
    if (!conversion->plane) {
        for (in += luma_is_odd; in < end; in += WZ_GROUP_BYTES, out += 8) {
            out[0] = in[0], out[1] = in[2], out[2] = in[4], out[3] = in[6];
            out[4] = in[8], out[5] = in[10], out[6] = in[12], out[7] = in[14];
        }
        return;
    }
    bool second = (conversion->plane == 2) != (conversion->format == WZCAM_YVYU);
    in += 2 * second + !luma_is_odd;
    for (const uint8_t *lower = in + conversion->below; in < end; out += 4) {
        out[0] = mean(in[0], lower[0]), out[1] = mean(in[4], lower[4]);
        out[2] = mean(in[8], lower[8]), out[3] = mean(in[12], lower[12]);
        in += WZ_GROUP_BYTES, lower += WZ_GROUP_BYTES;
    }
}

WZ_INLINE uint32_t two_pixels(const uint8_t *in, bool big_endian) {
    return big_endian ? wz_swap_lane_bytes(wz_load_aligned(in)) : wz_load_aligned(in);
}

WZ_INLINE uint32_t add_fields(uint32_t pair) {
    return (pair & FIELDS) + ((pair >> 16 | pair << 16) & FIELDS);
}

WZ_INLINE void convert_rgb(const uint8_t *in, const uint8_t *end, uint8_t *out,
                           const wz_conversion *conversion, bool big_endian) {
    static const int32_t weights[3][3] = {{LUMA_WEIGHTS}, {CB_WEIGHTS}, {CR_WEIGHTS}};
    const int32_t *weight = weights[conversion->plane];
    WZ_OPAQUE(weight); /* or a multiply becomes several shifts and adds */
    uint32_t first = (uint32_t)weight[0], second = (uint32_t)weight[1], third = (uint32_t)weight[2];
    if (!conversion->plane) {
        for (; in != end; in += 4, out += 2) {
            uint32_t pair = two_pixels(in, big_endian);
            pair = (pair >> 11 & FIVE_BITS) * first + pair * second + (pair & FIVE_BITS) * third +
                   HALVES;
            out[0] = (uint8_t)(pair >> 8);
            out[1] = (uint8_t)(pair >> 24);
        }
        return;
    }
    for (uint32_t below = conversion->below; in != end; in += 4) {
        uint32_t sums =
            add_fields(two_pixels(in, big_endian)) + add_fields(two_pixels(in + below, big_endian));
        sums = sums * first + (sums >> 11) * second + (sums >> 21) * third + CHROMA_BIAS;
        *out++ = (uint8_t)(sums >> 10);
    }
}

void wz_convert_rgb(const uint8_t *in, const uint8_t *end, uint8_t *out,
                    const wz_conversion *conversion) {
    if (conversion->format == WZCAM_RGB565_BE)
        convert_rgb(in, end, out, conversion, true);
    else
        convert_rgb(in, end, out, conversion, false);
}

#endif

/* Two neighbouring pixels, widened to 8 bits, as pairs. */
typedef struct {
    uint32_t red, green, blue;
} rgb_pairs;

/* Each field is repeated below itself, and cut to 8 bits. */
WZ_INLINE rgb_pairs widen(const uint8_t *in, bool big_endian) {
    uint32_t two = wz_load_aligned(in);
    if (big_endian) two = wz_swap_lane_bytes(two);
    uint32_t red = two & 0xF800F800, green = two << 5 & 0xFC00FC00, blue = two << 11 & 0xF800F800;
    return (rgb_pairs){wz_bytes_13(red | red >> 5), wz_bytes_13(green | green >> 6),
                       wz_bytes_13(blue | blue >> 5)};
}

void wz_convert_widened_rgb(const uint8_t *in, const uint8_t *end, uint8_t *out,
                            const wz_conversion *conversion) {
    static const uint32_t weights[2][3] = {
        {WZ_PAIR(-43, -43), WZ_PAIR(-85, -85), WZ_PAIR(128, 128)},
        {WZ_PAIR(128, 128), WZ_PAIR(-107, -107), WZ_PAIR(-21, -21)},
    };
    bool big_endian = conversion->format == WZCAM_RGB565_BE;
    if (!conversion->plane) {
        for (; in != end; in += 4, out += 2) {
            rgb_pairs rgb = widen(in, big_endian);
            uint32_t luma_q8 = 77 * rgb.red + 150 * rgb.green + 29 * rgb.blue + WZ_PAIR(128, 128);
            out[0] = (uint8_t)(luma_q8 >> 8);
            out[1] = (uint8_t)(luma_q8 >> 24);
        }
        return;
    }
    const uint32_t *weight = weights[conversion->plane - 1];
    for (uint32_t below = conversion->below; in != end; in += 4) {
        rgb_pairs top = widen(in, big_endian), bottom = widen(in + below, big_endian);
        int32_t sum = wz_dot_add(top.red + bottom.red, weight[0], CHROMA_BIAS);
        sum = wz_dot_add(top.green + bottom.green, weight[1], sum);
        *out++ = (uint8_t)(wz_dot_add(top.blue + bottom.blue, weight[2], sum) >> 10);
    }
}
