/* walk_blocks of scatter.c, for Thumb-1. The wz_walk at lr is held from `next` on in
 *
 *   r0 next   r6 end   r1 passed   r2 out   r9 key   r10 block_spread   r8 check   r11 stop
 *   r12 full   r7 WZ_SPREAD   r3 the index */
#ifndef WZ_SCATTER_THUMB1_H
#define WZ_SCATTER_THUMB1_H

#include "../common/packed.h"
#include "scatter_walk.h"

WZ_FIELD_AT(wz_walk, start, 16);
WZ_FIELD_AT(wz_walk, next, 24);
WZ_FIELD_AT(wz_walk, full, 56);

/* clang-format off */

/* Takes the two bytes of a wide index into r3, and leaves the run's high bits in r5. */
#define TAKE_WIDE            \
    "ldrb r5, [r0]\n"        \
    "ldrb r3, [r0, #1]\n"    \
    "adds r0, #2\n"          \
    "lsls r5, #8\n"          \
    "orrs r3, r5\n"          \
    "lsls r3, #19\n"         \
    "asrs r3, #19\n"         \
    "lsrs r5, #13\n"

#define LIST_BIT "strh r4, [r2]\n adds r2, #2\n"

WZ_NAKED static void walk_blocks(WZ_IN_REGISTER wz_walk *walk) {
    __asm__(
        WZ_THUMB1_ENTER
        "mov lr, r0\n"
        "movs r7, #40\n"
        "adds r7, r0\n"
        "ldm r7!, {r1-r5}\n"
        "mov r9, r1\n mov r10, r2\n mov r8, r3\n mov r11, r4\n mov r12, r5\n"
        "ldr r6, [r0, #28]\n"
        "ldr r1, [r0, #32]\n"
        "ldr r2, [r0, #36]\n"
        "ldr r0, [r0, #24]\n"
        "ldr r7, 92f\n"
        "cmp r0, #0\n"
        "bne 14f\n"
        "b 22f\n"

        "15:" TAKE_WIDE
        "lsls r5, #5\n"
        "adds r1, r5\n"
        "b 11f\n"

        "10: ldrb r3, [r0]\n" /* a token */
        "adds r0, #1\n"
        "lsrs r5, r3, #4\n"
        "adds r1, r5\n"
        "adds r1, r5\n"
        "adds r1, #2\n"
        "lsls r3, #28\n"
        "beq 15b\n"
        "asrs r3, #28\n"
        "11: cmp r1, r11\n" /* an index */
        "bhi 20f\n"
        "lsls r4, r3, #19\n"
        "lsrs r4, #19\n"
        "lsls r5, r1, #12\n"
        "adds r4, r5\n"
        "add r4, r9\n"
        WZ_THUMB1_MIX("r4", "r5")
        "add r8, r4\n"
        "cmp r3, #0\n"
        "bge 1f\n"
        "ldrh r4, [r1, #2]\n"
        "add r4, r10\n"
        "subs r4, r7\n"
        LIST_BIT
        "mvns r3, r3\n"
        "beq 13f\n"
        "1: ldrh r4, [r1]\n"
        "add r4, r10\n"
        "lsrs r5, r3, #1\n"
        "beq 3f\n"
        "eors r3, r5\n"
        "lsrs r3, #1\n"
        "12: bcc 2f\n"
        LIST_BIT
        "2: adds r4, r7\n"
        "lsrs r3, #1\n"
        "bne 12b\n"
        "3:" LIST_BIT
        "13: cmp r2, r12\n"
        "bhi 31f\n"
        "14: cmp r0, r6\n"
        "bne 10b\n"

        "20: mov r0, lr\n" /* the block is done */
        "ldm r0!, {r1, r3-r5}\n"
        "cmp r9, r1\n"
        "beq 30f\n"
        "add r9, r3\n"
        "add r10, r4\n"
        "subs r5, #1\n"
        "bcc 19f\n"
        "21: ldrb r3, [r6]\n"
        "adds r6, r3\n"
        "subs r5, #1\n"
        "bcs 21b\n"
        "19: ldr r4, [r0]\n" /* a block */
        "ldr r1, [r0, #4]\n"
        "adds r0, r6, #2\n"
        "ldrb r3, [r6, #1]\n"
        "ldrb r5, [r6]\n"
        "adds r6, r5\n"
        "cmp r3, #" WZ_TEXT(WZ_WIDE_DC) "\n"
        "beq 26f\n"
        "negs r4, r4\n" /* it counts up to the first position */
        "beq 25f\n"
        "23: subs r1, r4\n"
        "subs r1, r4\n"
        "24: cmp r0, r6\n"
        "beq 20b\n"
        "ldrb r3, [r0]\n"
        "adds r0, #1\n"
        "lsrs r5, r3, #4\n"
        "adds r4, r5\n"
        "lsls r3, #28\n"
        "beq 27f\n"
        "adds r4, #1\n"
        "bmi 24b\n"
        "asrs r3, #28\n"
        "28: adds r1, r4\n"
        "adds r1, r4\n"
        "b 11b\n"

        "25: sxtb r3, r3\n" /* the DC is wanted */
        "29: cmp r3, #0\n"
        "bne 11b\n"
        "b 14b\n"

        "22: mov r0, lr\n"
        "adds r0, #16\n"
        "b 19b\n"

        "30: movs r0, #0\n"
        "31: mov r7, lr\n"
        "str r0, [r7, #24]\n"
        "str r6, [r7, #28]\n"
        "adds r7, #32\n"
        "mov r3, r9\n mov r4, r10\n mov r5, r8\n"
        "stm r7!, {r1-r5}\n"
        WZ_THUMB1_LEAVE

        "26:" TAKE_WIDE
        "negs r4, r4\n"
        "beq 29b\n"
        "b 23b\n"

        "27:" TAKE_WIDE
        "lsls r5, #4\n"
        "adds r4, r5\n"
        "adds r4, #1\n"
        "bmi 24b\n"
        "b 28b\n"
        WZ_THUMB1_MIX_CONSTANTS
        "92: .word " WZ_TEXT(WZ_SPREAD) "\n");
}

/* clang-format on */

#endif
