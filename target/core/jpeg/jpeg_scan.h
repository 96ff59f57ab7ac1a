/* Reads the blocks of a JPEG's scan: all of them in turn, and later any one again. */
#ifndef WZ_JPEG_SCAN_H
#define WZ_JPEG_SCAN_H

#include "jpeg.h"

/* What is kept of one of the file's blocks. */
typedef struct {
    int32_t values[64]; /* by position */
    uint32_t dead_zone;
    wz_two_words sums; /* the block's are added to these */
    uint8_t *end;
    uint8_t list[64]; /* the DC's position, and those of the values past the dead zone */
} wz_jpeg_block;

WZ_INLINE int32_t wz_jpeg_clamp(int32_t value, int32_t most) {
    return value < -most ? -most : value > most ? most : value;
}

WZ_INLINE bool wz_jpeg_is_over(int32_t value, uint32_t size) {
    return (uint32_t)value + size > 2 * size;
}

WZ_INLINE void wz_jpeg_clear_values(wz_jpeg_block *block) {
    for (wz_two_words *to = (void *)block->values, *end = to + 32; to != end;) {
        wz_put_two(&to, 0, 0);
        wz_put_two(&to, 0, 0);
        wz_put_two(&to, 0, 0);
        wz_put_two(&to, 0, 0);
        WZ_OPAQUE(to); /* or it may become a call of memset */
    }
}

/* Reads the block at (column, row) of one of the file's own planes, after wz_jpeg_open. */
void wz_jpeg_read_block(wz_jpeg *jpeg, wz_jpeg_component *component, uint32_t column, uint32_t row,
                        const wz_two_words *weights, wz_jpeg_block *out);

#endif
