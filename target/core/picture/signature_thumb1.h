/* add_block of signature.c, for Thumb-1. Only its adds reach the upper registers, which compilers
 * make little use of. So those hold the sums, and a minus is counted as 255 less the sample.
 *
 *   r0 the line   r1 the stride   r2 both lanes   r3 the low lane   r4 the high lane
 *   r5, r6 a word's even and odd bytes   r7 out   r8..r11 the details   r12, lr the sides */
#ifndef WZ_SIGNATURE_THUMB1_H
#define WZ_SIGNATURE_THUMB1_H

#include "../common/thumb.h"

/* clang-format off */

/* `minuses` has a byte for each lane, 16 bits apart. */
#define INVERT(pair, minuses)                                                   \
    ".if ((" minuses ") & 0xFF00FF) == 0xFF00FF\n eors " pair ", r2\n"          \
    ".elseif (" minuses ") & 0xFF\n eors " pair ", r3\n"                        \
    ".elseif (" minuses ") & 0xFF0000\n eors " pair ", r4\n"                    \
    ".endif\n"

#define ADD_PAIR(pair, side, first, first_minuses, second, second_minuses) \
    "add " side ", " pair "\n"                                             \
    ".if ((" second_minuses ") & 0xFF00FF) == 0\n"                         \
    "add " second ", " pair "\n"                                           \
    INVERT(pair, first_minuses)                                            \
    "add " first ", " pair "\n"                                            \
    ".else\n"                                                              \
    INVERT(pair, first_minuses)                                            \
    "add " first ", " pair "\n"                                            \
    INVERT(pair, "(" first_minuses ") ^ (" second_minuses ")")             \
    "add " second ", " pair "\n"                                           \
    ".endif\n"

#define ADD_WORD(offset, side, first, first_minuses, second, second_minuses)              \
    "ldr r5, [r0, #" #offset "]\n"                                                        \
    "lsrs r6, r5, #8\n"                                                                   \
    "ands r5, r2\n"                                                                       \
    "ands r6, r2\n"                                                                       \
    ADD_PAIR("r5", side, first, first_minuses, second, second_minuses)                    \
    ADD_PAIR("r6", side, first, first_minuses " >> 8", second, second_minuses " >> 8")

#define PATTERN_0 "r8"
#define PATTERN_1 "r9"
#define PATTERN_2 "r10"
#define PATTERN_3 "r11"
#define OTHER_0 PATTERN_1
#define OTHER_1 PATTERN_0
#define OTHER_2 PATTERN_3
#define OTHER_3 PATTERN_2

#define ADD_LINE(first, second, a, b, c, d)                        \
    ADD_WORD(0, "r12", PATTERN_##first, #a, PATTERN_##second, #b)  \
    ADD_WORD(4, "lr", OTHER_##first, #c, OTHER_##second, #d)       \
    "adds r0, r1\n"

#define STORE_TWO(first, second) \
    "mov r5, " first "\n"        \
    "mov r6, " second "\n"       \
    "stm r7!, {r5, r6}\n"

#define CLEAR_SIDES     \
    "movs r5, #0\n"     \
    "mov r12, r5\n"     \
    "mov lr, r5\n"

WZ_NAKED static void add_block(WZ_IN_REGISTER const uint8_t *line, WZ_IN_REGISTER uint32_t stride,
                               WZ_IN_REGISTER block_sums *out) {
    __asm__(
        WZ_THUMB1_ENTER
        "movs r7, r2\n"
        "movs r3, #255\n"
        "lsls r4, r3, #16\n"
        "adds r2, r3, r4\n"
        CLEAR_SIDES
        "mov r8, r5\n mov r9, r5\n mov r10, r5\n mov r11, r5\n"
        TOP_LINES(ADD_LINE)
        STORE_TWO("r12", "lr")
        CLEAR_SIDES
        BOTTOM_LINES(ADD_LINE)
        STORE_TWO("r12", "lr")
        STORE_TWO("r8", "r9")
        STORE_TWO("r10", "r11")
        WZ_THUMB1_LEAVE);
}

/* clang-format on */

#endif
