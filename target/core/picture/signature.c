#include "signature.h"

#include "../common/simd.h"

/* The means of the two 4x4 squares that lie side by side, as a pair. */
WZ_INLINE uint32_t two_means(const uint8_t *samples, uint32_t stride) {
    const uint8_t *third = samples + 2 * stride;
    uint32_t left = wz_sum_bytes(wz_load(samples), 8);
    left = wz_sum_bytes(wz_load(samples + stride), left);
    left = wz_sum_bytes(wz_load(third), left);
    left = wz_sum_bytes(wz_load(third + stride), left);
    uint32_t right = wz_sum_bytes(wz_load(samples + 4), 8);
    right = wz_sum_bytes(wz_load(samples + stride + 4), right);
    right = wz_sum_bytes(wz_load(third + 4), right);
    right = wz_sum_bytes(wz_load(third + stride + 4), right);
    return wz_bytes_02((left | right << 16) >> 4);
}

void wz_measure_strip(const wz_strip *strip, const uint32_t *kept, wz_measurement *out) {
    const uint8_t *samples = strip->samples;
    uint32_t stride = strip->stride;
    for (const uint32_t *end = kept + strip->blocks; kept != end; kept++, out++, samples += 8) {
        uint32_t top = two_means(samples, stride), bottom = two_means(samples + 4 * stride, stride);
        uint32_t top_change = wz_pair_subtract(top, wz_bytes_02(*kept));
        uint32_t bottom_change = wz_pair_subtract(bottom, wz_bytes_02(*kept >> 8));
        out->signature = top | bottom << 8;
        out->distance =
            (uint32_t)wz_dot_add(top_change, top_change, wz_dot(bottom_change, bottom_change));
    }
}
