/* Turns a line of packed pixels into the samples of one plane. */
#ifndef WZ_CONVERT_H
#define WZ_CONVERT_H

#include "../common/simd.h"

#define WZ_GROUP_BYTES \
    16 /* eight pixels, which give eight luma samples or four of a chroma plane */

typedef struct {
    uint32_t format, plane;
    uint32_t below; /* for chroma: from the line to the other of its two */
} wz_conversion;

/* All of `in`, `end`, `below` and `out` are multiples of 4, and there is a whole number of groups,
 * not 0. */
typedef void wz_converter(const uint8_t *in, const uint8_t *end, uint8_t *out,
                          const wz_conversion *conversion);

wz_converter wz_convert_yuv;

/* RGB565 as the live protocol has it, and as every format of version 1 does. */
wz_converter wz_convert_rgb, wz_convert_widened_rgb;

#endif
