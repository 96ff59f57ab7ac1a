/* The CRC-16 of framing and of short packets, and the CRC-32 of one-way packets. */
#ifndef WZ_CRC_H
#define WZ_CRC_H

#include "../common/simd.h"

#define WZ_CRC16_START 0xFFFF
#define WZ_CRC32_BYTES 4

/* Polynomial 0x1021 a byte at a time, without a table. Bits above the 16th are junk. */
WZ_INLINE uint32_t wz_crc16_step(uint32_t crc, uint32_t byte) {
    uint32_t x = (crc >> 8 ^ byte) & 255;
    x ^= x >> 4;
    return crc << 8 ^ x << 12 ^ x << 5 ^ x;
}

/* The same for four bytes, the first at the top. The quotient is the dividend times the
 * polynomial's inverse, which within 32 bits is its seventh power. */
WZ_INLINE uint32_t wz_crc16_word(uint32_t crc, uint32_t word) {
    uint32_t x = crc << 16 ^ word;
    x ^= x >> 4 ^ x >> 11 ^ x >> 16;
    x ^= x >> 8 ^ x >> 22;
    x ^= x >> 16;
    return x << 12 ^ x << 5 ^ x;
}

uint32_t wz_crc16(uint32_t seed, const uint8_t *data, uint32_t length);

/* That of zlib and Ethernet. */
uint32_t wz_crc32(const uint8_t *data, uint32_t length);

#endif
