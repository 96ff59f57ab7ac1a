/* Fills one one-way packet with as many of the frame's next blocks as fit. */
#ifndef WZ_ONE_WAY_BLOCKS_H
#define WZ_ONE_WAY_BLOCKS_H

#include "../live/encoder.h"

/* Even block rows of every plane go first, and then odd ones, so a lost packet leaves stripes
 * whose neighbours arrived. Returns false at the end of either half. */
WZ_INLINE bool wz_advance(wz_place *place, const wz_grid *grid, uint32_t blocks) {
    place->column += blocks;
    if (place->column < grid->columns[place->plane > 0]) return true;
    place->column = 0;
    place->row += 2;
    while (place->row >= grid->rows[place->plane > 0]) {
        place->row &= 1;
        if (++place->plane == 3) {
            place->plane = 0;
            place->row ^= 1;
            return false;
        }
    }
    return true;
}

/* Writes the classes, the plain code and the syndromes, within the writer's limit. */
void wz_put_blocks(wzcam_encoder *encoder, wz_writer *writer);

#endif
