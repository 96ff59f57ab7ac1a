/* For kernels in Thumb assembly. Each is a whole function with a twin in C, which other processors
 * and WZCAM_PORTABLE builds take. They name no symbol, so they run at any address. */
#ifndef WZ_THUMB_H
#define WZ_THUMB_H

#include <stddef.h>

#include "simd.h"

#if defined(__GNUC__) && defined(__thumb__) && !defined(__ARM_BIG_ENDIAN) && \
    !defined(WZCAM_PORTABLE) && (WZ_HAS_SIMD || !defined(__thumb2__))
#define WZ_THUMB (WZ_HAS_SIMD ? 2 : 1)
#else
#define WZ_THUMB 0
#endif

#define WZ_NAKED __attribute__((naked, noinline))
#define WZ_IN_REGISTER __attribute__((unused))

#define WZ_QUOTED(value) #value
#define WZ_TEXT(value) "(" WZ_QUOTED(value) ")"

/* clang-format off */

/* Thumb-1 cannot push its upper registers. */
#define WZ_THUMB1_ENTER                                         \
    ".syntax unified\n push {r4-r7, lr}\n"                      \
    "mov r4, r8\n mov r5, r9\n mov r6, r10\n mov r7, r11\n"     \
    "push {r4-r7}\n"
#define WZ_THUMB1_LEAVE                                         \
    "pop {r4-r7}\n"                                             \
    "mov r8, r4\n mov r9, r5\n mov r10, r6\n mov r11, r7\n"     \
    "pop {r4-r7, pc}\n"

/* wz_mix. Its constants go after the function. */
#define WZ_THUMB1_MIX(x, spare)                             \
    "ldr " spare ", 90f\n muls " x ", " spare "\n"          \
    "lsrs " spare ", " x ", #15\n eors " x ", " spare "\n"  \
    "ldr " spare ", 91f\n muls " x ", " spare "\n"          \
    "lsrs " spare ", " x ", #13\n eors " x ", " spare "\n"
#define WZ_THUMB1_MIX_CONSTANTS \
    ".balign 4\n 90: .word " WZ_TEXT(WZ_MIX_FIRST) "\n 91: .word " WZ_TEXT(WZ_MIX_SECOND) "\n"

/* clang-format on */

/* Stops the build if a field is not where the assembly looks for it. */
#define WZ_FIELD_AT(type, field, offset) \
    typedef char type##_##field##_has_moved[offsetof(type, field) == (offset) ? 1 : -1]

#endif
