/* Sizes a slice's syndromes under the standing orders, and reads its strings. None is ever stored:
 * any bytes of one can be made again from the packed blocks. */
#ifndef WZ_OPENING_H
#define WZ_OPENING_H

#include "encoder.h"

#define WZ_CHECK_BYTES 2 /* that start the string of a piece */

/* Decides what the slice's opening holds, and completes its head. */
void wz_open_slice(wzcam_encoder *encoder, wz_slice *slice);

/* Fills `out` with bytes of the opening, which has them. */
void wz_read_opening(wzcam_encoder *encoder, wz_slice *slice, uint32_t offset, uint8_t *out,
                     uint32_t count);

/* The same for the string of a piece that exists, or with WZ_PLAIN_STRING for the plain one. */
void wz_read_string(wzcam_encoder *encoder, wz_slice *slice, uint32_t stage, uint32_t piece,
                    uint32_t offset, uint8_t *out, uint32_t count);

#endif
