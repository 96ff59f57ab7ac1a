/* The 8x8 integer transform, which reports only the coefficients outside the dead zone.
 *
 * The matrix has three kinds of row: 0 and 4, the odd ones, and 2 and 6. Their common factors of
 * 8, 1 and 4 are left out here, and the quantiser's scales put them back. */
#ifndef WZ_TRANSFORM_H
#define WZ_TRANSFORM_H

#include <stdint.h>

typedef struct {
    int32_t largest[3]; /* the largest magnitude that quantises to zero, by kind of column */
    int32_t quiet_energy; /* with less than this after the column pass, the whole row is zero */
    int32_t quiet_odd_energy; /* with less than this in its mirrored differences, the odd half is */
} wz_dead_zones; /* one for each row */

typedef struct {
    int32_t values[64]; /* by position; only the DC and the significant ones are set */
    uint32_t significant[2]; /* of positions 1..31 and 32..63; position 0 or 32 is the top bit */
} wz_coefficients;

/* `samples` and `stride` are multiples of 4. */
void wz_transform(const uint8_t *samples, uint32_t stride, const wz_dead_zones zones[8],
                  wz_coefficients *out);

#endif
