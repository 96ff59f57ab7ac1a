/* Cuts a base into pieces, and adds those of a Cauchy Reed-Solomon erasure code. */
#ifndef WZ_LAYER_BASE_H
#define WZ_LAYER_BASE_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    const uint8_t *data;
    uint32_t length, size; /* of the base, and of a piece */
    uint32_t pieces, log2_groups;
    uint32_t index, end; /* of the next piece, and past the last */
} wz_base;

/* `room` is the most that a piece may hold. */
void wz_base_start(wz_base *base, const uint8_t *data, uint32_t length, uint32_t room,
                   uint32_t parity_q4);

/* Writes the piece at `index`, steps past it, and returns its length. */
uint32_t wz_base_next(wz_base *base, uint8_t *out);

#endif
