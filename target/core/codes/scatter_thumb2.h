/* walk_blocks of scatter.c, for Thumb-2. The wz_walk at r0 is held from `next` on in
 *
 *   r1 next   r2 end   r3 passed   r4 out   r8 key   r9 block_spread   r10 check   r11 stop
 *   r12 full   lr WZ_SPREAD   r5 the index */
#ifndef WZ_SCATTER_THUMB2_H
#define WZ_SCATTER_THUMB2_H

#include "../common/packed.h"
#include "scatter_walk.h"

WZ_FIELD_AT(wz_walk, start, 16);
WZ_FIELD_AT(wz_walk, next, 24);
WZ_FIELD_AT(wz_walk, full, 56);

/* clang-format off */

/* Takes the two bytes of a wide index into r5, and leaves the run's high bits in r7. */
#define TAKE_WIDE           \
    "ldrh r7, [r1], #2\n"   \
    "rev16 r7, r7\n"        \
    "sbfx r5, r7, #0, #13\n" \
    "lsrs r7, #13\n"

WZ_NAKED static void walk_blocks(WZ_IN_REGISTER wz_walk *walk) {
    __asm__(
        "push {r4-r11, lr}\n"
        "add r5, r0, #24\n"
        "ldm r5, {r1-r4, r8-r12}\n"
        "movw lr, #" WZ_TEXT(WZ_SPREAD) "\n"
        "cmp r1, #0\n"
        "bne 14f\n"
        "b 22f\n"

        "10: ldrb r7, [r1], #1\n" /* a token */
        "sbfx r5, r7, #0, #4\n"
        "lsrs r7, #4\n"
        "add r3, r3, r7, lsl #1\n"
        "adds r3, #2\n"
        "cbz r5, 15f\n"
        "11: cmp r3, r11\n" /* an index */
        "bhi 20f\n"
        "add r7, r8, r3, lsl #12\n"
        "bfi r7, r5, #0, #13\n"
        "ldr r6, 90f\n"
        "muls r7, r6\n"
        "eor r7, r7, r7, lsr #15\n"
        "ldr r6, 91f\n"
        "muls r7, r6\n"
        "eor r7, r7, r7, lsr #13\n"
        "add r10, r7\n"
        "ldrh r6, [r3]\n"
        "eors r5, r5, r5, asr #31\n"
        "bcc 1f\n"
        "ldrh r7, [r3, #2]\n"
        "add r7, r9\n"
        "sub r7, lr\n"
        "strh r7, [r4], #2\n"
        "beq 13f\n"
        "1: add r6, r9\n"
        "eor r5, r5, r5, lsr #1\n"
        "12: lsrs r5, #1\n"
        "it cs\n"
        "strhcs r6, [r4], #2\n"
        "add r6, lr\n"
        "bne 12b\n"
        "13: cmp r4, r12\n"
        "bhi 31f\n"
        "14: cmp r1, r2\n"
        "bne 10b\n"

        "20: ldm r0, {r3, r5-r7}\n" /* the block is done */
        "cmp r8, r3\n"
        "beq 30f\n"
        "add r8, r5\n"
        "add r9, r6\n"
        "cbz r7, 22f\n"
        "21: ldrb r5, [r2]\n"
        "add r2, r5\n"
        "subs r7, #1\n"
        "bne 21b\n"
        "b 22f\n"

        "15:" TAKE_WIDE
        "add r3, r3, r7, lsl #5\n"
        "b 11b\n"

        "22: adds r1, r2, #2\n" /* a block */
        "ldrb r5, [r2, #1]\n"
        "ldrb r7, [r2]\n"
        "add r2, r7\n"
        "ldrd r6, r3, [r0, #16]\n"
        "cmp r5, #" WZ_TEXT(WZ_WIDE_DC) "\n"
        "beq 26f\n"
        "23: cbz r6, 25f\n"
        "add r3, r3, r6, lsl #1\n" /* r3 is at the first position, and r6 counts up to it */
        "negs r6, r6\n"
        "24: cmp r2, r1\n" /* which sets the carry */
        "beq 20b\n"
        "ldrb r7, [r1], #1\n"
        "tst r7, #15\n"
        "beq 27f\n"
        "adcs r6, r6, r7, lsr #4\n"
        "bmi 24b\n"
        "sbfx r5, r7, #0, #4\n"
        "28: add r3, r3, r6, lsl #1\n"
        "b 11b\n"

        "25: sxtb r5, r5\n" /* the DC is wanted */
        "29: cmp r5, #0\n"
        "bne 11b\n"
        "b 14b\n"

        "26:" TAKE_WIDE
        "cmp r6, #0\n"
        "beq 29b\n"
        "b 23b\n"

        "27: adc r6, r6, r7, lsr #4\n"
        TAKE_WIDE
        "adds r6, r6, r7, lsl #4\n"
        "bmi 24b\n"
        "b 28b\n"

        "30: movs r1, #0\n"
        "31: adds r0, #24\n"
        "stm r0, {r1-r4, r8-r10}\n"
        "pop {r4-r11, pc}\n"
        ".balign 4\n"
        "90: .word " WZ_TEXT(WZ_MIX_FIRST) "\n"
        "91: .word " WZ_TEXT(WZ_MIX_SECOND) "\n");
}

/* clang-format on */

#endif
