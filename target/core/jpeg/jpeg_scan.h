/* Reads the blocks of a JPEG's scan: all of them in turn, and later any one again. */
#ifndef WZ_JPEG_SCAN_H
#define WZ_JPEG_SCAN_H

#include "jpeg.h"

/* What is kept of one of the file's blocks. */
typedef struct {
    uint32_t dead_zone; /* AC coefficients up to this size are left out */
    wz_two_words sums; /* the block's are added to these */
    int32_t *end;
    int32_t list[64]; /* `coefficient << 8 | position`, from the DC on */
} wz_jpeg_block;

WZ_INLINE int32_t wz_jpeg_clamp(int32_t value, int32_t most) {
    return value < -most ? -most : value > most ? most : value;
}

WZ_INLINE bool wz_jpeg_is_over(int32_t value, uint32_t size) {
    return (uint32_t)value + size > 2 * size;
}

/* Reads the block at (column, row) of one of the file's own planes, after wz_jpeg_open. */
void wz_jpeg_read_block(wz_jpeg *jpeg, wz_jpeg_component *component, uint32_t column, uint32_t row,
                        const wz_two_words *weights, wz_jpeg_block *out);

#endif
