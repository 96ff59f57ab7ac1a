/* A block's signature: its four 4x4 means, a byte each. */
#ifndef WZ_SIGNATURE_H
#define WZ_SIGNATURE_H

#include "pixels.h"

typedef struct {
    uint32_t signature; /* of the block as it is now */
    uint32_t distance; /* from the one that was kept */
} wz_measurement;

/* Measures each block of a strip against its kept signature. */
void wz_measure_strip(const wz_strip *strip, const uint32_t *kept, wz_measurement *out);

#endif
