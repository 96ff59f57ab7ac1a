/* Both passes of transform.c, for Thumb-2 with the DSP instructions. */
#ifndef WZ_TRANSFORM_THUMB2_H
#define WZ_TRANSFORM_THUMB2_H

#include "../common/thumb.h"
#include "transform.h"

WZ_FIELD_AT(wz_dead_zones, quiet_energy, 12);
WZ_FIELD_AT(wz_dead_zones, quiet_odd_energy, 16);
WZ_FIELD_AT(wz_coefficients, significant, 256);

/* clang-format off */

/* Gives the sums of two mirrored lines as two pairs, and pushes their differences. */
#define MIRROR(upper, lower, sum_02, sum_31, spare)      \
    "ldr r12, " upper "\n"                               \
    "ldr lr, " lower "\n"                                \
    "uxtb16 " spare ", r12\n"                            \
    "uxtb16 r12, r12, ror #24\n"                         \
    "uxtab16 " sum_02 ", " spare ", lr\n"                \
    "uxtab16 " sum_31 ", r12, lr, ror #24\n"             \
    "rsb " spare ", " sum_02 ", " spare ", lsl #1\n"     \
    "rsb r12, " sum_31 ", r12, lsl #1\n"                 \
    "push {" spare ", r12}\n"

#define STORE_ROW(row, first, second) "strd " first ", " second ", [r2, #16 * " #row "]\n"

/* Turns the differences into rows 1, 5, 3 and 7, in that order. */
#define ODD_ROWS(d0, d1, d2, d3)                 \
    "adds r3, " d1 ", " d2 "\n"                  \
    "add r3, " d0 "\n"                           \
    "add r3, " d0 ", r3, lsl #1\n"               \
    "sub r12, " d1 ", " d2 "\n"                  \
    "add r12, " d3 "\n"                          \
    "add r12, " d3 ", r12, lsl #1\n"             \
    "sub lr, " d0 ", " d3 "\n"                   \
    "sub lr, " d2 "\n"                           \
    "rsb lr, " d2 ", lr, lsl #1\n"               \
    "add " d0 ", " d3 "\n"                       \
    "sub " d0 ", " d1 "\n"                       \
    "rsb " d1 ", " d1 ", " d0 ", lsl #1\n"       \
    "add " d0 ", r12, r3, lsl #2\n"              \
    "sub " d3 ", r3, r12, lsl #2\n"              \
    "add " d2 ", " d1 ", lr, lsl #2\n"           \
    "rsb " d1 ", lr, " d1 ", lsl #2\n"

WZ_NAKED static void transform_four_columns(WZ_IN_REGISTER const uint8_t *samples,
                                            WZ_IN_REGISTER uint32_t stride,
                                            WZ_IN_REGISTER uint32_t *out) {
    __asm__(
        "push {r4-r11, lr}\n"
        "add r3, r1, r1, lsl #1\n"
        "add r10, r0, r3, lsl #1\n" /* line 6 */
        "add r3, r0\n" /* line 3 */
        MIRROR("[r0]", "[r10, r1]", "r4", "r5", "r11")
        MIRROR("[r3]", "[r3, r1]", "r6", "r7", "r11")
        MIRROR("[r0, r1]", "[r10]", "r8", "r9", "r11")
        MIRROR("[r0, r1, lsl #1]", "[r3, r1, lsl #1]", "r10", "r11", "r3")
        "adds r0, r4, r6\n adds r1, r5, r7\n" /* the outer sums */
        "subs r4, r4, r6\n subs r5, r5, r7\n"
        "add r6, r8, r10\n add r7, r9, r11\n" /* the inner sums */
        "sub r8, r10\n sub r9, r11\n"
        "adds r3, r0, r6\n add r12, r1, r7\n" STORE_ROW(0, "r3", "r12")
        "subs r0, r0, r6\n subs r1, r1, r7\n" STORE_ROW(4, "r0", "r1")
        "add r0, r8, r4, lsl #1\n add r1, r9, r5, lsl #1\n" STORE_ROW(2, "r0", "r1")
        "sub r0, r4, r8, lsl #1\n sub r1, r5, r9, lsl #1\n" STORE_ROW(6, "r0", "r1")
        "pop {r4-r11}\n"
        ODD_ROWS("r10", "r6", "r4", "r8")
        ODD_ROWS("r11", "r7", "r5", "r9")
        STORE_ROW(1, "r10", "r11")
        STORE_ROW(5, "r6", "r7")
        STORE_ROW(3, "r4", "r5")
        STORE_ROW(7, "r8", "r9")
        "pop {r4-r11, pc}\n");
}

WZ_INLINE void column_pass(const uint8_t *samples, uint32_t stride, uint32_t *out) {
    transform_four_columns(samples, stride, out);
    transform_four_columns(samples + 4, stride, out + 2);
}

/* `raised` is a coefficient plus the dead zone, so that one unsigned test covers both signs. */
#define KEEP(raised, column)               \
    "cmp " raised ", r8, lsl #1\n"         \
    "bls 1f\n"                             \
    "sub " raised ", r8\n"                 \
    "ldrb r9, [r3, #" #column "]\n"        \
    "str " raised ", [r2, r9, lsl #2]\n"   \
    "lsr " raised ", r12, r9\n"            \
    "eor r10, " raised "\n"                \
    "ror " raised ", r12, r9\n"            \
    "eor r11, " raised "\n"                \
    "1:\n"

/* Turns a word of the column pass into a true pair. */
#define REPAY(word)                   \
    "and r9, " word ", #0x8000\n"     \
    "add " word ", " word ", r9, lsl #1\n"

/* Leaves the mirrored differences in r4 and r5, the even half's differences in r7, and columns 0
 * and 4, raised, in lr and r6. */
#define BUTTERFLIES              \
    "add r9, r4, r7\n"           \
    "subs r4, r4, r7\n"          \
    "adds r7, r5, r6\n"          \
    "subs r5, r5, r6\n"          \
    "add r6, r9, r7\n"           \
    "sub r7, r9, r7\n"           \
    "ldr r8, [r1, #-12]\n"       \
    "add r9, r6, #0x8000\n"      \
    "sxtah r6, r8, r6\n"         \
    "add lr, r6, r9, asr #16\n"  \
    "sub r6, r6, r9, asr #16\n"

/* With the weights (a, b), these columns are a.r4 + b.r5 and b.r4 - a.r5. */
#define TWO_ODD(weights, first, second) \
    "ldrd r6, r7, " weights "\n"        \
    "smlad lr, r4, r6, r8\n"            \
    "smlad lr, r5, r7, lr\n"            \
    "smuad r6, r5, r6\n"                \
    "sub r6, r8, r6\n"                  \
    "smlad r6, r4, r7, r6\n"            \
    KEEP("lr", first)                   \
    KEEP("r6", second)

/*   r0 the next row   r1 its quiet_energy   r2 out   r3 its positions   r8 the dead zone
 *   r4..r7 the row, and what is made of it   r12 the top bit
 *   r10 the first half of the significant positions   r11 both halves, one over the other */
WZ_NAKED static void transform_rows(WZ_IN_REGISTER const uint32_t *columns,
                                    WZ_IN_REGISTER const wz_dead_zones *zones,
                                    WZ_IN_REGISTER wz_coefficients *out,
                                    WZ_IN_REGISTER const uint8_t positions[8][8]) {
    __asm__(
        "push {r4-r11, lr}\n"
        "mov r10, #0\n"
        "mov r11, r10\n"
        "mov r12, #0x80000000\n"
        /* The DC is always wanted. The rest of its row is like any other. */
        "adds r1, #12\n"
        "ldm r0!, {r4-r7}\n"
        BUTTERFLIES
        "sub lr, r8\n"
        "sub lr, #128 * 64\n"
        "str lr, [r2]\n"
        "b 3f\n"

        "2: ldm r0!, {r4-r7}\n"
        "smuad r9, r4, r4\n"
        "smlad r9, r5, r5, r9\n"
        "smlad r9, r6, r6, r9\n"
        "smlad r9, r7, r7, r9\n"
        "ldr r8, [r1, #20]!\n"
        "cmp r9, r8\n"
        "blt 4f\n"
        BUTTERFLIES
        KEEP("lr", 0)
        "3:" KEEP("r6", 4)

        "ldr r8, [r1, #-4]\n"
        REPAY("r7")
        "ldr r9, 5f\n"
        "smlsd r6, r7, r9, r8\n"
        "smladx r7, r7, r9, r8\n"
        KEEP("r6", 2)
        KEEP("r7", 6)

        "smuad r6, r4, r4\n"
        "smlad r6, r5, r5, r6\n"
        "ldr r7, [r1, #4]\n"
        "cmp r6, r7\n"
        "blt 4f\n"
        REPAY("r4")
        REPAY("r5")
        "ldr r8, [r1, #-8]\n"
        TWO_ODD("6f", 1, 7)
        TWO_ODD("7f", 5, 3)

        "4: ldrb r4, [r3], #8\n"
        "cmp r4, #35\n" /* the first position of the last row */
        "bne 2b\n"
        "eor r11, r10\n"
        "strd r10, r11, [r2, #256]\n"
        "pop {r4-r11, pc}\n"
        ".balign 4\n"
        "5: .short 2, 1\n"
        "6: .short 12, 6, 3, 10\n"
        "7: .short 6, 3, 10, -12\n");
}

/* clang-format on */

#endif
