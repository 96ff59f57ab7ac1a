/* Fills one one-way packet with as many of the frame's next blocks as fit. */
#ifndef WZ_ONE_WAY_BLOCKS_H
#define WZ_ONE_WAY_BLOCKS_H

#include "encoder.h"

/* Writes the classes, the plain code and the syndromes, within the writer's limit. */
void wz_put_blocks(wzcam_encoder *encoder, wz_writer *writer);

#endif
