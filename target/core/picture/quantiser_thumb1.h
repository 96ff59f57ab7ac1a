/* wz_quantise_packed of quantiser.c, for Thumb-1.
 *
 *   r0 out   r1 the value in hand   r5 the last one that had a token   r7 the index
 *   r4 the significant positions that are left   r8 from a value to its tally   lr the load
 *   r9 the rounding   r10 the fraction's bits   r12 the squares
 *   r11 the rank's key, less what r1 adds at position 0
 *
 * The stack has, from its top: the way from a value to its scale, what a negative value adds to the
 * rounding, the second half of the significant positions, the values, and the packer. */
#ifndef WZ_QUANTISER_THUMB1_H
#define WZ_QUANTISER_THUMB1_H

#include "../common/thumb.h"
#include "quantiser.h"

WZ_FIELD_AT(wz_quantiser, fraction_bits, 256);
WZ_FIELD_AT(wz_coefficients, significant, 256);
WZ_FIELD_AT(wz_packer, blocks, 4);
WZ_FIELD_AT(wz_packer, squares, 8);
WZ_FIELD_AT(wz_packer, tallies, 12);

/* clang-format off */

/* From the index's span in r6. */
#define TALLY                                   \
    "lsls r6, #" WZ_TEXT(WZ_LOAD_BITS) "\n"     \
    "mov r2, r8\n"                              \
    "ldr r3, [r1, r2]\n"                        \
    "orrs r3, r6\n"                             \
    "add r3, lr\n"                              \
    "str r3, [r1, r2]\n"

#define ADD_SQUARED_HASH        \
    "lsls r7, #19\n"            \
    "lsrs r7, #19\n"            \
    "lsls r2, r1, #11\n"        \
    "adds r7, r2\n"             \
    "add r7, r11\n"             \
    WZ_THUMB1_MIX("r7", "r2")   \
    "muls r7, r7\n"             \
    "add r12, r7\n"

/* The first byte is in r3, and the high bits of the run are in r2. */
#define PUT_WIDE             \
    "strb r3, [r0]\n"        \
    "lsls r3, r7, #19\n"     \
    "lsrs r3, #27\n"         \
    "orrs r3, r2\n"          \
    "strb r3, [r0, #1]\n"    \
    "strb r7, [r0, #2]\n"    \
    "adds r0, #3\n"

WZ_NAKED void wz_quantise_packed(WZ_IN_REGISTER const wz_quantiser *quantiser,
                                 WZ_IN_REGISTER const wz_coefficients *coefficients,
                                 WZ_IN_REGISTER uint32_t level, WZ_IN_REGISTER wz_packer *packer) {
    __asm__(
        WZ_THUMB1_ENTER
        "push {r1, r3}\n"
        "adds r2, #" WZ_TEXT(WZ_BLOCK_LOAD) "\n"
        "mov lr, r2\n"
        "ldm r3!, {r4-r6}\n"
        "mov r12, r6\n"
        "subs r6, r3, r1\n"
        "mov r8, r6\n"
        "subs r3, #8\n"
        "adds r6, r5, #1\n"
        "str r6, [r3]\n"
        "lsls r5, #8\n"
        "subs r5, r1\n"
        "lsls r5, #11\n"
        "mov r11, r5\n"
        "movs r5, #1\n"
        "lsls r6, r5, #8\n"
        "ldr r2, [r0, r6]\n"
        "mov r10, r2\n"
        "lsls r5, r2\n"
        "lsrs r5, #8\n" /* a 256th of a step */
        "ldr r7, [r0]\n"
        "subs r2, r0, r1\n"
        "adds r0, r4, #1\n"
        "movs r3, #" WZ_TEXT(WZ_AC_ROUNDING_Q8) "\n"
        "muls r3, r5\n"
        "mov r9, r3\n"
        "movs r3, #" WZ_TEXT(256 - 2 * WZ_AC_ROUNDING_Q8) "\n"
        "muls r3, r5\n"
        "subs r3, #1\n"
        "adds r6, r1\n"
        "ldm r6, {r4, r6}\n"
        "push {r2, r3, r6}\n"

        /* The DC's rounding is a half, whose complement is 1 less. */
        "ldr r6, [r1]\n"
        "muls r7, r6\n"
        "asrs r6, #31\n"
        "adds r7, r6\n"
        "movs r6, #" WZ_TEXT(WZ_DC_ROUNDING_Q8) "\n"
        "muls r5, r6\n"
        "adds r7, r5\n"
        "mov r2, r10\n"
        "asrs r7, r2\n"
        "lsls r6, r7, #1\n"
        "eors r6, r7\n"
        TALLY
        "movs r2, #" WZ_TEXT(WZ_INDEX_LOAD - WZ_BLOCK_LOAD) "\n"
        "add lr, r2\n"
        "movs r5, r1\n"
        "movs r2, #127\n"
        "adds r2, r7\n"
        "cmp r2, #254\n"
        "bhi 7f\n"
        "strb r7, [r0]\n"
        "adds r0, #1\n"
        "lsls r4, #1\n"
        "cmp r7, #0\n"
        "bne 2f\n"
        "b 3f\n"

        "7: movs r3, #" WZ_TEXT(WZ_WIDE_DC) "\n"
        "movs r2, #0\n"
        PUT_WIDE
        "lsls r4, #1\n"
        "b 2f\n"

        "6: lsrs r2, r3, #8\n" /* a wide token */
        "lsls r2, #5\n"
        PUT_WIDE
        "b 5f\n"

        "4: ldr r2, [sp]\n" /* a significant position */
        "ldr r7, [r1, r2]\n"
        "ldr r6, [r1]\n"
        "muls r7, r6\n"
        "bpl 1f\n"
        "ldr r2, [sp, #4]\n"
        "adds r7, r2\n"
        "1: add r7, r9\n"
        "mov r2, r10\n"
        "asrs r7, r2\n"
        "lsls r6, r7, #1\n"
        "eors r6, r7\n"
        "subs r3, r1, r5\n"
        "movs r5, r1\n"
        "subs r3, #4\n"
        "lsrs r2, r3, #2\n"
        "lsls r3, #2\n" /* the run, in its place */
        "orrs r2, r6\n"
        "cmp r2, #15\n"
        "bhi 6b\n"
        "lsls r2, r7, #28\n"
        "lsrs r2, #28\n"
        "orrs r2, r3\n"
        "strb r2, [r0]\n"
        "adds r0, #1\n"
        "5:" TALLY
        "2:" ADD_SQUARED_HASH
        "3: adds r1, #4\n"
        "lsls r4, #1\n"
        "bcs 4b\n"
        "bne 3b\n"

        "ldr r4, [sp, #8]\n"
        "cmp r4, #0\n"
        "beq 8f\n"
        "movs r2, #0\n"
        "str r2, [sp, #8]\n"
        "ldr r1, [sp, #12]\n"
        "adds r1, #4 * 31\n"
        "b 3b\n"

        "8: add sp, #16\n"
        "pop {r3}\n"
        "ldr r1, [r3]\n"
        "subs r2, r0, r1\n"
        "strb r2, [r1]\n"
        "str r0, [r3]\n"
        "mov r2, r12\n"
        "str r2, [r3, #8]\n"
        WZ_THUMB1_LEAVE
        WZ_THUMB1_MIX_CONSTANTS);
}

/* clang-format on */

#endif
