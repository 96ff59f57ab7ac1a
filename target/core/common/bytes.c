#include "bytes.h"

#include "indices.h"

/* WZ_OPAQUE keeps a compiler from turning the loops back into library calls. */

void wz_copy(void *to, const void *from, uint32_t bytes) {
    uint8_t *out = to;
    for (const uint8_t *in = from; bytes; bytes--) {
        *out++ = *in++;
        WZ_OPAQUE(out);
    }
}

void wz_clear(void *to, uint32_t bytes) {
    uint8_t *out = to;
    for (; bytes >= 4 && !((uintptr_t)out & 3); bytes -= 4, out += 4) wz_store_aligned(out, 0);
    for (; bytes; bytes--) {
        *out++ = 0;
        WZ_OPAQUE(out);
    }
}

uint32_t wz_mix_seldom(uint32_t value) { return wz_mix(value); }

uint32_t wz_divide(uint32_t dividend, uint32_t divisor) {
    if (dividend < divisor) return 0;
    uint32_t quotient = 0;
    for (uint32_t bit = wz_leading_zeros(divisor) - wz_leading_zeros(dividend) + 1; bit--;) {
        if (dividend >> bit >= divisor) dividend -= divisor << bit, quotient += 1u << bit;
    }
    return quotient;
}
