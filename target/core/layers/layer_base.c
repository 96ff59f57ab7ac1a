#include "layer_base.h"

#include "../common/simd.h"

#define GROUP 64 /* pieces of the base that share parity, at most */

static uint32_t doubled(uint32_t value) { return value << 1 ^ (value >> 7) * 0x11D; }

static uint32_t product(uint32_t a, uint32_t b) {
    uint32_t sum = 0;
    for (; b; b >>= 1, a = doubled(a)) sum ^= a * (b & 1);
    return sum;
}

/* The 254th power. */
static uint32_t inverse(uint32_t value) {
    uint32_t result = 1;
    for (uint32_t i = 0; i < 7; i++) {
        value = product(value, value);
        result = product(result, value);
    }
    return result;
}

static void add_multiple(uint8_t *out, const uint8_t *in, uint32_t count, uint32_t factor) {
    uint8_t by_nibble[2][16];
    for (uint32_t half = 0; half < 2; half++) {
        uint8_t *table = by_nibble[half];
        table[0] = 0;
        for (uint32_t bit = 1; bit < 16; bit *= 2, factor = doubled(factor))
            for (uint32_t i = 0; i < bit; i++) table[bit + i] = (uint8_t)(table[i] ^ factor);
    }
    for (const uint8_t *end = in + count; in != end; in++)
        *out++ ^= by_nibble[0][*in & 15] ^ by_nibble[1][*in >> 4];
}

/* The least number whose product with `factor` reaches `total`, which is under 2^20. */
static uint32_t least_multiplier(uint32_t total, uint32_t factor) {
    uint32_t short_of = 0;
    for (uint32_t bit = 1u << (21 - wz_bit_length(factor)); bit; bit >>= 1)
        if ((short_of + bit) * factor < total) short_of += bit;
    return short_of + 1;
}

void wz_base_start(wz_base *base, const uint8_t *data, uint32_t length, uint32_t room,
                   uint32_t parity_q4) {
    base->data = data;
    base->length = length;
    base->pieces = least_multiplier(length, room);
    base->size = least_multiplier(length, base->pieces);
    uint32_t shift = base->log2_groups = wz_bit_length((base->pieces - 1) >> 6);
    uint32_t rows = ((((base->pieces - 1) >> shift) + 1) * parity_q4 + 15) >> 4;
    base->index = 0;
    base->end = (GROUP + rows) << shift;
}

uint32_t wz_base_next(wz_base *base, uint8_t *out) {
    uint32_t index = base->index++, size = base->size, shift = base->log2_groups;
    if (base->index == base->pieces) base->index = GROUP << shift;
    volatile uint8_t *plainly = out; /* or these loops become calls to a library */
    if (index < base->pieces) {
        const uint8_t *in = base->data + index * size;
        size = wz_min(size, base->length - index * size);
        for (uint32_t i = 0; i < size; i++) plainly[i] = in[i];
        return size;
    }
    for (uint32_t i = 0; i < size; i++) plainly[i] = 0;
    for (uint32_t piece = index & ((1u << shift) - 1); piece < base->pieces; piece += 1u << shift)
        add_multiple(out, base->data + piece * size, wz_min(size, base->length - piece * size),
                     inverse((index ^ piece) >> shift));
    return size;
}
