/* Bit fields and Exp-Golomb codes, most significant bit first. */
#ifndef WZ_BITS_H
#define WZ_BITS_H

#include <stdbool.h>

#include "../common/simd.h"

#define WZ_WRITER_SLACK 4 /* bytes that a writer may touch past its limit */
#define WZ_MAX_PUT 25 /* bits */

/* Bits past `limit` are counted and not kept, so a caller can write first and then take back
 * what did not fit, by restoring `bits`. */
typedef struct {
    uint8_t *data;
    uint32_t bits, limit;
} wz_writer;

/* `count` is 1..WZ_MAX_PUT, and `value` fits it. */
void wz_put_short(wz_writer *writer, uint32_t value, uint32_t count);

WZ_INLINE uint32_t wz_fold_sign(int32_t value) {
    return value > 0 ? 2 * (uint32_t)value - 1 : 2 * (uint32_t)-value;
}

/* `count` is 0..32, and `value` fits it. */
void wz_put(wz_writer *writer, uint32_t value, uint32_t count);
void wz_put_golomb(wz_writer *writer, uint32_t value, uint32_t order);

/* Copies `count` bits of `data`, from bit `first` on. */
void wz_put_bits(wz_writer *writer, const uint8_t *data, uint32_t first, uint32_t count);

/* Pads with zeros, and returns the length in bytes. */
uint32_t wz_writer_finish(wz_writer *writer);

/* A read past the end, or of a number out of range, sets `failed`. */
typedef struct {
    const uint8_t *data;
    uint32_t bits, limit;
    bool failed;
} wz_reader;

/* `count` is 0..24. */
uint32_t wz_get(wz_reader *reader, uint32_t count);

/* `largest` is under 2^23. */
uint32_t wz_get_golomb(wz_reader *reader, uint32_t order, uint32_t largest);

#endif
