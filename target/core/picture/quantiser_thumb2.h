/* wz_quantise_packed of quantiser.c, for Thumb-2.
 *
 *   r1 the value in hand   r0, r3 from there to its scale and its tally   r2 the load
 *   r4 the significant positions that are left   r5 the run   lr the index   r9 the rounding
 *   r10 the rank's key, less what r1 adds at position 0   r11 the squares   r12 out */
#ifndef WZ_QUANTISER_THUMB2_H
#define WZ_QUANTISER_THUMB2_H

#include "../common/thumb.h"
#include "quantiser.h"

WZ_FIELD_AT(wz_quantiser, scales, 0);
WZ_FIELD_AT(wz_coefficients, significant, 256);
WZ_FIELD_AT(wz_packer, blocks, 4);
WZ_FIELD_AT(wz_packer, squares, 8);
WZ_FIELD_AT(wz_packer, tallies, 12);

/* clang-format off */

/* From the value in r6. It leaves the index's span in r8. */
#define QUANTISE_AND_TALLY                                   \
    "ldr r7, [r1, r0]\n"                                     \
    "eor r8, r9, r6, asr #31\n"                              \
    "mov lr, #0\n"                                           \
    "smlal r8, lr, r6, r7\n"                                 \
    "eor r8, lr, lr, lsl #1\n"                               \
    "ldr r6, [r1, r3]\n"                                     \
    "orr r6, r6, r8, lsl #" WZ_TEXT(WZ_LOAD_BITS) "\n"       \
    "add r6, r2\n"                                           \
    "str r6, [r1, r3]\n"

/* It keeps the flags. */
#define ADD_SQUARED_HASH            \
    "add r8, r10, r1, lsl #11\n"    \
    "bfi r8, lr, #0, #13\n"         \
    "ldrd r6, r7, 9f\n"             \
    "mul r8, r8, r6\n"              \
    "eor r8, r8, r8, lsr #15\n"     \
    "mul r8, r8, r7\n"              \
    "eor r8, r8, r8, lsr #13\n"     \
    "mla r11, r8, r8, r11\n"

WZ_NAKED void wz_quantise_packed(WZ_IN_REGISTER const wz_quantiser *quantiser,
                                 WZ_IN_REGISTER const wz_coefficients *coefficients,
                                 WZ_IN_REGISTER uint32_t level, WZ_IN_REGISTER wz_packer *packer) {
    __asm__(
        "push {r1, r3-r11, lr}\n"
        "ldm r3, {r5, r10, r11}\n"
        "add r12, r5, #1\n"
        "add r5, r10, #1\n"
        "str r5, [r3, #4]\n"
        "rsb r10, r1, r10, lsl #8\n"
        "lsl r10, r10, #11\n"
        "subs r0, r0, r1\n"
        "subs r3, r3, r1\n"
        "adds r3, #12\n"
        "ldrd r4, r5, [r1, #256]\n"
        "lsls r5, #1\n"
        "adcs r4, r4\n" /* positions 1..32 */
        "push {r5}\n" /* and 33..63 */

        "adds r2, #" WZ_TEXT(WZ_BLOCK_LOAD) "\n"
        "mov r9, #" WZ_TEXT(WZ_DC_ROUNDING_Q8) " << 24\n"
        "ldr r6, [r1]\n"
        QUANTISE_AND_TALLY
        "adds r2, #" WZ_TEXT(WZ_INDEX_LOAD - WZ_BLOCK_LOAD) "\n"
        "mov r9, #" WZ_TEXT(WZ_AC_ROUNDING_Q8) " << 24\n"
        "cmp lr, #0\n"
        "beq 1f\n"
        ADD_SQUARED_HASH
        "add r6, lr, #127\n"
        "cmp r6, #254\n"
        "bhi 7f\n"
        "1: strb lr, [r12], #1\n"
        "cbz r4, 4f\n"

        "2: clz r5, r4\n"
        "lsls r4, r5\n"
        "3: add r1, r1, r5, lsl #2\n"
        "ldr r6, [r1, #4]!\n"
        QUANTISE_AND_TALLY
        "orr r8, r5\n"
        "cmp r8, #15\n"
        ADD_SQUARED_HASH
        "bhi 6f\n"
        "bfi lr, r5, #4, #4\n"
        "5: strb lr, [r12], #1\n"
        "lsls r4, #1\n"
        "bne 2b\n"

        "4: pop {r4, r6, r7}\n" /* the second half, the values and the packer */
        "cbnz r4, 8f\n"
        "ldr r5, [r7]\n"
        "sub r6, r12, r5\n"
        "strb r6, [r5]\n"
        "str r12, [r7]\n"
        "str r11, [r7, #8]\n"
        "pop {r4-r11, pc}\n"

        "8: movs r5, #0\n"
        "push {r5, r6, r7}\n"
        "clz r5, r4\n"
        "lsls r4, r5\n"
        "subs r6, r6, r1\n"
        "add r5, r5, r6, asr #2\n"
        "adds r5, #32\n"
        "b 3b\n"

        "6: lsls r6, r5, #4\n" /* a wide token */
        "lsrs r5, #4\n"
        "bfi lr, r5, #13, #3\n"
        "lsr r7, lr, #8\n"
        "strb r6, [r12], #1\n"
        "strb r7, [r12], #1\n"
        "b 5b\n"

        "7: movs r6, #" WZ_TEXT(WZ_WIDE_DC) "\n"
        "ubfx r7, lr, #8, #5\n"
        "strb r6, [r12], #1\n"
        "strb r7, [r12], #1\n"
        "b 1b\n"
        ".balign 4\n"
        "9: .word " WZ_TEXT(WZ_MIX_FIRST) ", " WZ_TEXT(WZ_MIX_SECOND) "\n");
}

/* clang-format on */

#endif
