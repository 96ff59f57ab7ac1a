/* The Huffman code of a JPEG's scan, and the reading of its bits. */
#ifndef WZ_JPEG_HUFFMAN_H
#define WZ_JPEG_HUFFMAN_H

#include <stdbool.h>

#include "../common/simd.h"

#define WZ_DC_LOOKUP_BITS 8
#define WZ_AC_LOOKUP_BITS 10

/* A lookup gives a whole coefficient, as `value << 24 | advance << 16 | bits used`, so that one
 * addition moves both the position and the count of bits. The advance is one more than the run of
 * zeros, or else WZ_NO_COEFFICIENT. That ends the block, unless the second byte is not 0: then the
 * lookup is too short, and that is the least length that the code can have. If it is the very
 * length, the top byte may be the symbol. */
#define WZ_NO_COEFFICIENT (64 << 16)

typedef struct {
    int32_t *lookup;
    bool is_dc;
    uint32_t limits[17]; /* by length: 16 bits that start with such a code or a shorter are less */
    uint8_t offsets[17]; /* by length: from a code to its symbol's place, modulo 256 */
    uint8_t given[16 + 256]; /* as in a DHT segment: a count for each length, then the symbols */
} wz_huffman;

typedef struct {
    wz_huffman tables[4]; /* by 2 * number + (1 for AC) */
    int32_t lookups[2][(1 << WZ_DC_LOOKUP_BITS) + (1 << WZ_AC_LOOKUP_BITS)];
} wz_huffman_tables;

typedef struct {
    uint32_t bits; /* from the top; any after those that count are the next ones, or zeros */
    int32_t count; /* of those */
    const uint8_t *next, *last; /* `last` is the file's last byte */
    int32_t made_up; /* zero bits that were added at a marker, or at the end of the file */
    bool failed;
} wz_jpeg_reader;

/* Values that start with a 0 bit are the negative ones. */
WZ_INLINE int32_t wz_jpeg_value(uint32_t bits, uint32_t size) {
    return (int32_t)bits - (2 * bits >> size ? 0 : (1 << size) - 1);
}

/* Returns the bytes of a table, given its counts. */
uint32_t wz_huffman_bytes(const uint8_t counts[16]);

/* Returns table `index`, made from `given` unless it already is. If that is NULL, it is the
 * standard's example. Returns NULL if `given` is no code. It has at most 256 symbols. */
const wz_huffman *wz_huffman_use(wz_huffman_tables *tables, uint32_t index, const uint8_t *given);

/* Leaves 24 to 31 bits in hand. */
void wz_jpeg_fill(wz_jpeg_reader *reader);

/* Reads what the lookup could not. Returns `value << 8 | advance`, or 0 at the end of the block. A
 * bad code fails the reader, and ends the block. */
int32_t wz_huffman_read_long(wz_jpeg_reader *reader, const wz_huffman *table, uint32_t length);

/* Ends a stretch of the scan, which `marker` must follow, and starts the next after that. */
void wz_jpeg_pass_marker(wz_jpeg_reader *reader, uint32_t marker);

#endif
