/* Constants of the wire format. make_tables.py derives them. */
#ifndef WZ_TABLES_H
#define WZ_TABLES_H

#include <stdint.h>

#define WZ_BANDS 7
#define WZ_TOP_OCTAVE 8 /* the largest qp div 6 */

extern const uint8_t wz_band_start[WZ_BANDS + 1];
extern const uint8_t wz_rounding_q8[2]; /* DC, AC */

/* By qp mod 6, then position. */
extern const uint32_t wz_scale[6 * 64];

/* By qp mod 6, then as in wz_dead_zones. They hold for the top octave, and halve for each below. */
extern const uint32_t wz_dead_zone[6 * 9];
extern const uint16_t wz_quiet_norm[6 * 3];

/* The polar transform of a word that has only this bit set. */
extern const uint32_t wz_polar_word[32];

/* How many bits the syndrome of 2^n slots has, by n. */
extern const uint16_t wz_syndrome_length[16];
extern const uint16_t wz_syndrome_order[4096];

#endif
