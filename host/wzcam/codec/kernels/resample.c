/* Eight-tap interpolation at any places, to lay another camera's picture over this one's. */
#include "simd.h"

#include "resample_api.h"

void wz_resample(const float *plane, int height, int width, const float *ys, const float *xs,
                 const float *taps, float *out, int begin, int end)
{
    const int stride = width + 8;
    for (int i = begin; i < end; i++) {
        const unsigned y = (unsigned)(clamp(ys[i], 0, (float)(height - 1)) * WZ_PHASES + 0.5f);
        const unsigned x = (unsigned)(clamp(xs[i], 0, (float)(width - 1)) * WZ_PHASES + 0.5f);
        const float *corner = plane + (y / WZ_PHASES + 1) * stride + x / WZ_PHASES + 1;
        const float *down = taps + 8 * (y % WZ_PHASES);
        row8 sums = {0};
        EACH (tap, 8)
            sums += down[tap] * ROW8(corner + tap * stride);
        sums *= ROW8(taps + 8 * (x % WZ_PHASES));
        float total = 0;
        EACH (tap, 8)
            total += sums[tap];
        out[i] = total;
    }
}
