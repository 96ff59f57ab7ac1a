/* What the C library and the compiler's own would give, for targets that link with neither. */
#ifndef WZ_BYTES_H
#define WZ_BYTES_H

#include "simd.h"

/* Forwards, so the two may overlap if `to` is the lower. */
void wz_copy(void *to, const void *from, uint32_t bytes);
void wz_clear(void *to, uint32_t bytes);

/* Both are aligned, and may hold values of any type. */
WZ_INLINE void wz_move_word(void *to, const void *from) {
#ifdef __GNUC__
    *(wz_any_word *)to = *(const wz_any_word *)from;
#else
    wz_copy(to, from, 4);
#endif
}

/* Rounds down. `divisor` is not 0. */
uint32_t wz_divide(uint32_t dividend, uint32_t divisor);

/* Returns wz_mix(value), where flash matters more than a call. */
uint32_t wz_mix_seldom(uint32_t value);

WZ_INLINE uint32_t wz_max(uint32_t a, uint32_t b) { return a > b ? a : b; }

#endif
