/* A block's signature: four bytes, each a 4x4 mean plus a signed sum over half of the block. The
 * sums show changes that keep the means. docs/design/change-test.md gives the reasons.
 *
 * What passes 0 or 255 is reflected: wrapping would make black look like white, and clipping would
 * hide the detail on either. */
#ifndef WZ_SIGNATURE_H
#define WZ_SIGNATURE_H

#include "pixels.h"

/* The weight of those sums, where no host steers it. */
#define WZ_DETAIL_GAIN_Q6 7

typedef struct {
    uint32_t signature; /* of the block as it is now */
    uint32_t distance; /* from the one that was kept */
} wz_measurement;

/* Measures each block of a strip against its kept signature. */
void wz_measure_strip(const wz_strip *strip, uint32_t gain_q6, const uint32_t *kept,
                      wz_measurement *out);

#endif
