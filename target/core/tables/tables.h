/* Constants of the wire format. make_tables.py derives them. */
#ifndef WZ_TABLES_H
#define WZ_TABLES_H

#include <stdint.h>

/* make_tables.py reads the AC rounding, so run it after a change. */
#define WZ_DC_ROUNDING_Q8 128
#define WZ_AC_ROUNDING_Q8 92

#define WZ_BANDS 7
#define WZ_TOP_OCTAVE 8 /* the largest qp div 6 */

extern const uint8_t wz_band_start[WZ_BANDS + 1];

/* By position. A kind is 3 * the kind of row + the kind of column; see transform.h. */
extern const uint8_t wz_band_of[64], wz_kind_of[64];

/* By qp mod 6, then kind. From the top: 17 bits of the largest AC coefficient that quantises to
 * zero in the top octave, 12 bits of scale, and 3 that say how far to shift the scale up. */
extern const uint32_t wz_scale[6 * 9];

/* By qp mod 6, then kind of row. They hold for the top octave, and halve for each below. */
extern const uint16_t wz_quiet_norm[6 * 3];

/* How many bits the syndrome of 2^n slots has, by n. */
extern const uint16_t wz_syndrome_length[16];

/* The order of a syndrome's bits, in half the flash that a list of slots would take.
 *
 * The order reads fewer than 256 of the transform's words, and takes the bits of each in nearly the
 * same sequence. So each such word becomes a queue, which gives up its lowest bit at each turn, and
 * the order only has to name the queue. */

/* The polar transform of a word that has only this bit set, with its bits in the usual sequence. */
extern const uint32_t wz_polar_word[32];

/* Queues up to this one are the words of the same numbers. From it on, the steps say how many words
 * further on the next queue is. */
#define WZ_QUEUES_IN_PLACE 62
extern const uint8_t wz_queue_steps[];

/* Where a queue departs from the usual sequence: pairs of a queue and the lower of two neighbouring
 * bits that swap. They are sorted by queue, and end with 255. */
extern const uint8_t wz_queue_swaps[];

/* The queue of each turn. Seven more of queue 0, empty by then, pad a last byte with zeros. */
extern const uint8_t wz_syndrome_order[4096 + 7];

#endif
