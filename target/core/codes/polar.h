/* The polar transform between words; a word's own is in wz_polar_word. */
#ifndef WZ_POLAR_H
#define WZ_POLAR_H

#include "../common/simd.h"

#define WZ_MAX_CODEWORD_BITS 32768

/* Slot j is bit j mod 32 of word j div 32. */
typedef union {
    uint32_t words[WZ_MAX_CODEWORD_BITS / 32];
    wz_two_words twos[WZ_MAX_CODEWORD_BITS / 64];
} wz_slots;

/* `words` is a power of two. */
void wz_polar_clear(wz_slots *slots, uint32_t words);
void wz_polar_transform(wz_slots *slots, uint32_t words);

#endif
