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

/* By qp mod 6, then kind. */
extern const uint32_t wz_scale[6 * 9];

/* By qp mod 6, then as in wz_dead_zones. They hold for the top octave, and halve for each below. */
extern const uint32_t wz_dead_zone[6 * 9];
extern const uint16_t wz_quiet_norm[6 * 3];

/* The polar transform of a word that has only this bit set. */
extern const uint32_t wz_polar_word[32];

/* How many bits the syndrome of 2^n slots has, by n. */
extern const uint16_t wz_syndrome_length[16];
extern const uint16_t wz_syndrome_order[4096];

#endif
