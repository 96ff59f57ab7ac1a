/* The converters of convert.c that a live camera uses, for Thumb-2 with the DSP instructions.
 *
 *   r0 in   r1 end   r2 out   r4..r7 a group, or what is made of it */
#ifndef WZ_CONVERT_THUMB2_H
#define WZ_CONVERT_THUMB2_H

#include "../common/thumb.h"
#include "convert.h"

WZ_FIELD_AT(wz_conversion, plane, 4);
WZ_FIELD_AT(wz_conversion, below, 8);
typedef char
    formats_have_moved[WZCAM_YVYU == 3 && WZCAM_UYVY == 4 && WZCAM_RGB565_BE == 6 ? 1 : -1];

/* clang-format off */

/* Has SEL take bytes 0 and 2 from its first word. */
#define SELECT_EVEN_BYTES(spare) "uadd8 " spare ", lr, lr\n"

/* Interleaves one byte of each lane of two pairs. r10 is 8 for the high bytes, and r11 for the low. */
#define INTERLEAVE(to, first, second)     \
    "lsr " first ", r10\n"                \
    "lsl " second ", r11\n"               \
    "sel " to ", " first ", " second "\n"

#define YUV_LUMA(to, first, second)                       \
    "pkhbt r3, " first ", " second ", lsl #16\n"          \
    "pkhtb " second ", " second ", " first ", asr #16\n"  \
    INTERLEAVE(to, "r3", second)

#define LOW_LANES(to, first, second) "pkhbt " to ", " first ", " second ", lsl #16\n"
#define HIGH_LANES(to, first, second) "pkhtb " to ", " second ", " first ", asr #16\n"

/* The mean, rounded up, is the first less half of the difference. */
#define MEAN(first, second)                       \
    "uhsub8 " second ", " first ", " second "\n"  \
    "usub8 " first ", " first ", " second "\n"

/* r12 is in the line below. */
#define YUV_CHROMA(LANES)                               \
    "1: ldm r0!, {r4-r7}\n"                             \
    LANES("r3", "r4", "r6") LANES("r8", "r5", "r7")     \
    "ldm r12!, {r4-r7}\n"                               \
    LANES("r4", "r4", "r6") LANES("r5", "r5", "r7")     \
    MEAN("r3", "r4") MEAN("r8", "r5")                   \
    SELECT_EVEN_BYTES("r4")                             \
    INTERLEAVE("r3", "r3", "r8")                        \
    "stm r2!, {r3}\n"                                   \
    "cmp r0, r1\n"                                      \
    "bne 1b\n"                                          \
    "pop {r4-r11, pc}\n"

WZ_NAKED void wz_convert_yuv(WZ_IN_REGISTER const uint8_t *in, WZ_IN_REGISTER const uint8_t *end,
                             WZ_IN_REGISTER uint8_t *out,
                             WZ_IN_REGISTER const wz_conversion *conversion) {
    __asm__(
        "push {r4-r11, lr}\n"
        "ldm r3, {r4-r6}\n" /* the format, the plane, and the way to the line below */
        "mov lr, #0x00FF00FF\n"
        "lsls r7, r4, #1\n"
        "and r10, r7, #8\n" /* 8 for UYVY */
        "rsb r11, r10, #8\n"
        "cbnz r5, 2f\n"
        SELECT_EVEN_BYTES("r4")
        "1: ldm r0!, {r4-r7}\n"
        YUV_LUMA("r4", "r4", "r5")
        YUV_LUMA("r5", "r6", "r7")
        "stm r2!, {r4, r5}\n"
        "cmp r0, r1\n"
        "bne 1b\n"
        "pop {r4-r11, pc}\n"

        "2: mov r11, r10\n"
        "rsb r10, r11, #8\n"
        "add r12, r0, r6\n"
        "eors r4, r5\n" /* even for Cr, but in YVYU for Cb */
        "lsrs r4, #1\n"
        "bcc 3f\n"
        YUV_CHROMA(LOW_LANES)
        "3:" YUV_CHROMA(HIGH_LANES));
}

/* r8 is five bits in each lane, r9..r11 are the weights, and r12 is a half. */
#define RGB_LUMA(pair)                        \
    "and lr, r8, " pair ", lsr #11\n"         \
    "mla lr, lr, r9, r12\n"                   \
    "mla lr, " pair ", r10, lr\n"             \
    "and " pair ", r8\n"                      \
    "mla " pair ", " pair ", r11, lr\n"

#define HIGH_BYTES(to, first, second)   \
    LOW_LANES("lr", first, second)      \
    HIGH_LANES(to, first, second)       \
    "lsr lr, #8\n"                      \
    "sel " to ", lr, " to "\n"

/* As add_fields. r8 is the fields. */
#define ADD_FIELDS(pair)                   \
    "and r7, r8, " pair ", ror #16\n"      \
    "and " pair ", r8\n"                   \
    "add " pair ", r7\n"

/* r9..r11 are the weights, and r12 is the bias. */
#define RGB_CHROMA(sums)               \
    "mla r7, " sums ", r9, r12\n"      \
    "lsrs " sums ", #11\n"             \
    "mla r7, " sums ", r10, r7\n"      \
    "lsrs " sums ", #10\n"             \
    "mla r7, " sums ", r11, r7\n"      \
    "lsrs r7, #10\n"                   \
    "strb r7, [r2], #1\n"

#define QUOTED_LIST(...) #__VA_ARGS__
#define WORDS(list) ".word " QUOTED_LIST(list) "\n"

WZ_NAKED void wz_convert_rgb(WZ_IN_REGISTER const uint8_t *in, WZ_IN_REGISTER const uint8_t *end,
                             WZ_IN_REGISTER uint8_t *out,
                             WZ_IN_REGISTER const wz_conversion *conversion) {
    __asm__(
        "push {r4-r11, lr}\n"
        "ldm r3, {r3-r5}\n" /* the format, the plane, and the way to the line below */
        "adr r6, 9f\n"
        "add r7, r4, r4, lsl #2\n"
        "add r6, r6, r7, lsl #2\n"
        "ldm r6, {r8-r12}\n"
        "subs r3, #6\n" /* 0 for big-endian */
        "cmp r4, #0\n"
        "bne 3f\n"
        "mov lr, #0x00FF00FF\n"
        SELECT_EVEN_BYTES("r4")
        "1: ldm r0!, {r4-r7}\n"
        "cbnz r3, 2f\n"
        "rev16 r4, r4\n rev16 r5, r5\n rev16 r6, r6\n rev16 r7, r7\n"
        "2:" RGB_LUMA("r4") RGB_LUMA("r5") RGB_LUMA("r6") RGB_LUMA("r7")
        HIGH_BYTES("r4", "r4", "r5")
        HIGH_BYTES("r5", "r6", "r7")
        "stm r2!, {r4, r5}\n"
        "cmp r0, r1\n"
        "bne 1b\n"
        "pop {r4-r11, pc}\n"

        /* No register is left for the byte order, so it goes in the low bit of `end`. */
        "3: add lr, r0, r5\n"
        "add r1, r3\n" /* 1 less for little-endian */
        "4: ldm r0!, {r3, r4}\n"
        "ldm lr!, {r5, r6}\n"
        "lsls r7, r1, #31\n"
        "bne 5f\n"
        "rev16 r3, r3\n rev16 r4, r4\n rev16 r5, r5\n rev16 r6, r6\n"
        "5:" ADD_FIELDS("r3") ADD_FIELDS("r4") ADD_FIELDS("r5") ADD_FIELDS("r6")
        "add r3, r5\n"
        "add r4, r6\n"
        RGB_CHROMA("r3")
        RGB_CHROMA("r4")
        "cmp r0, r1\n"
        "blo 4b\n"
        "pop {r4-r11, pc}\n"
        ".balign 4\n"
        "9:" WORDS(FIVE_BITS) WORDS(LUMA_WEIGHTS) WORDS(HALVES)
        WORDS(FIELDS) WORDS(CB_WEIGHTS) WORDS(CHROMA_BIAS)
        WORDS(FIELDS) WORDS(CR_WEIGHTS) WORDS(CHROMA_BIAS));
}

/* clang-format on */

#endif
