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

/* Stops the build if a field is not where the assembly looks for it. */
#define WZ_FIELD_AT(type, field, offset) \
    typedef char type##_##field##_has_moved[offsetof(type, field) == (offset) ? 1 : -1]

#endif
