#include "aead.h"

#define LIMBS 5
#define LIMB_BITS 26
#define LIMB_MASK ((UINT32_C(1) << LIMB_BITS) - 1)

static uint32_t load(const uint8_t *bytes) {
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

static void store(uint8_t *bytes, uint32_t word) {
    for (int i = 0; i < 4; i++) bytes[i] = (uint8_t)(word >> 8 * i);
}

static uint32_t rotate(uint32_t word, int bits) { return word << bits | word >> (32 - bits); }

/* Mixes a column, or with `slant` 1 the diagonal that starts there. */
static void quarter_round(uint32_t *x, unsigned column, unsigned slant) {
    uint32_t *a = x + column, *b = x + 4 + (column + slant) % 4;
    uint32_t *c = x + 8 + (column + 2 * slant) % 4, *d = x + 12 + (column + 3 * slant) % 4;
    *d = rotate(*d ^ (*a += *b), 16);
    *b = rotate(*b ^ (*c += *d), 12);
    *d = rotate(*d ^ (*a += *b), 8);
    *b = rotate(*b ^ (*c += *d), 7);
}

static void key_stream(const uint8_t *key, const uint8_t *nonce, uint32_t block, uint8_t out[64]) {
    uint32_t start[16], x[16];
    for (int i = 0; i < 4; i++) start[i] = load((const uint8_t *)"expand 32-byte k" + 4 * i);
    for (int i = 0; i < 8; i++) start[4 + i] = load(key + 4 * i);
    start[12] = block;
    for (int i = 0; i < 3; i++) start[13 + i] = load(nonce + 4 * i);
    for (int i = 0; i < 16; i++) x[i] = start[i];
    for (unsigned step = 0; step < 80; step++) quarter_round(x, step % 4, step / 4 % 2);
    for (int i = 0; i < 16; i++) store(out + 4 * i, x[i] + start[i]);
}

void wz_aead_crypt(const uint8_t key[32], const uint8_t nonce[12], uint8_t *text, size_t length) {
    uint8_t stream[64];
    for (size_t i = 0; i < length; i++) {
        if (i % 64 == 0) key_stream(key, nonce, (uint32_t)(1 + i / 64), stream);
        text[i] ^= stream[i % 64];
    }
}

/* Numbers modulo 2^130 - 5. */
typedef struct {
    uint32_t sum[LIMBS], factor[LIMBS];
} polynomial;

static uint32_t limb_of(const uint8_t number[17], int limb) {
    return load(number + LIMB_BITS * limb / 8) >> LIMB_BITS * limb % 8 & LIMB_MASK;
}

/* Takes `bytes`, padded with zeros to a multiple of 16. */
static void absorb(polynomial *poly, const uint8_t *bytes, size_t length) {
    for (size_t at = 0; at < length; at += 16) {
        uint8_t number[17];
        uint32_t term[LIMBS];
        for (size_t i = 0; i < 16; i++) number[i] = at + i < length ? bytes[at + i] : 0;
        number[16] = 1;
        for (int i = 0; i < LIMBS; i++) term[i] = poly->sum[i] + limb_of(number, i);
        uint64_t carry = 0;
        for (int i = 0; i < LIMBS; i++) {
            for (int j = 0; j < LIMBS; j++) {
                uint32_t factor = j <= i ? poly->factor[i - j] : 5 * poly->factor[LIMBS + i - j];
                carry += (uint64_t)term[j] * factor;
            }
            poly->sum[i] = (uint32_t)carry & LIMB_MASK;
            carry >>= LIMB_BITS;
        }
        carry = 5 * carry + poly->sum[0];
        poly->sum[0] = (uint32_t)carry & LIMB_MASK;
        poly->sum[1] += (uint32_t)(carry >> LIMB_BITS);
    }
}

static void finish(const polynomial *poly, const uint8_t pad[16], uint8_t *tag) {
    /* The sum is under twice the modulus, and has reached it if adding 5 carries into bit 130. */
    uint32_t over = 5;
    for (int i = 0; i < LIMBS; i++) over = (over + poly->sum[i]) >> LIMB_BITS;
    uint64_t carry = 5 * over;
    for (int i = 0; i < 4; i++) {
        if (i == 0) carry += poly->sum[0];
        carry += ((uint64_t)poly->sum[i + 1] << (LIMB_BITS * (i + 1) - 32 * i)) + load(pad + 4 * i);
        store(tag + 4 * i, (uint32_t)carry);
        carry >>= 32;
    }
}

static void make_tag(const uint8_t *key, const uint8_t *nonce, const uint8_t *packet, size_t header,
                     size_t length, uint8_t *tag) {
    uint8_t secret[64], number[17];
    polynomial poly;
    key_stream(key, nonce, 0, secret);
    for (int i = 0; i < 4; i++)
        store(number + 4 * i, load(secret + 4 * i) & (i ? 0x0FFFFFFC : 0x0FFFFFFF));
    number[16] = 0;
    for (int i = 0; i < LIMBS; i++) {
        poly.sum[i] = 0;
        poly.factor[i] = limb_of(number, i);
    }
    absorb(&poly, packet, header);
    absorb(&poly, packet + header, length);
    store(number, (uint32_t)header);
    store(number + 4, 0);
    store(number + 8, (uint32_t)length);
    store(number + 12, 0);
    absorb(&poly, number, 16);
    finish(&poly, secret + 16, tag);
}

bool wz_same_secret(const uint8_t *a, const uint8_t *b, size_t length) {
    volatile uint8_t difference = 0; /* volatile, so that the loop is not ended early */
    for (size_t i = 0; i < length; i++) difference = difference | (a[i] ^ b[i]);
    return !difference;
}

bool wz_is_blank(const uint8_t *bytes, size_t length) {
    if (!bytes) return true;
    uint8_t any = 0, all = 0xFF;
    for (size_t i = 0; i < length; i++) any |= bytes[i], all &= bytes[i];
    return !any || all == 0xFF;
}

void wz_aead_seal(const uint8_t key[32], const uint8_t nonce[12], uint8_t *packet, size_t header,
                  size_t length) {
    wz_aead_crypt(key, nonce, packet + header, length);
    make_tag(key, nonce, packet, header, length, packet + header + length);
}

bool wz_aead_open(const uint8_t key[32], const uint8_t nonce[12], uint8_t *packet, size_t header,
                  size_t length) {
    uint8_t tag[WZ_TAG_BYTES];
    make_tag(key, nonce, packet, header, length, tag);
    if (!wz_same_secret(tag, packet + header + length, WZ_TAG_BYTES)) return false;
    wz_aead_crypt(key, nonce, packet + header, length);
    return true;
}
