/* All that depends on the key. */
#include "../seal/aead.h"
#include "stage.h"

#define SIGN_BYTES 8
#define FIRST_FINE_POSITION 15

static void key_stream(const uint8_t *key, const uint8_t *nonce, uint8_t *out, uint32_t length) {
    wz_side_fill(out, length, 0, 0);
    wz_aead_crypt(key, nonce, out, length);
}

/* `use` is 0 for the packet itself, and 1 + its place for a scrambled block. */
static void make_nonce(uint32_t use, uint32_t count, uint8_t nonce[12]) {
    wz_side_put(wz_side_put(wz_side_put(nonce, 4, 0), 4, use), 4, count);
}

void wz_side_derive(wzcam_privacy *privacy, const uint8_t *key) {
    /* The first step keeps these keys apart from the seal's, even with the same key and boot id. */
    uint8_t root[32];
    key_stream(key, (const uint8_t *)"wzcam region", root, sizeof root);
    key_stream(root, privacy->boot_id, privacy->keys, sizeof privacy->keys);
}

void wz_side_scramble(const wzcam_privacy *privacy, uint32_t count, uint32_t place,
                      int16_t indices[64]) {
    bool permute = privacy->protection == WZCAM_PERMUTE;
    uint8_t nonce[12], stream[SIGN_BYTES + 64];
    make_nonce(1 + place, count, nonce);
    key_stream(privacy->keys, nonce, stream, permute ? sizeof stream : SIGN_BYTES);
    for (uint32_t at = 1; at < 64; at++)
        if (stream[at >> 3] << (at & 7) & 0x80) indices[at] = (int16_t)-indices[at];
    for (uint32_t at = 1; permute && at < 64; at++) {
        uint32_t end = at < FIRST_FINE_POSITION ? FIRST_FINE_POSITION : 64;
        uint32_t other = at + (stream[SIGN_BYTES + at] * (end - at) >> 8);
        int16_t index = indices[other];
        indices[other] = indices[at];
        indices[at] = index;
    }
}

void wz_side_protect(const wzcam_privacy *privacy, uint8_t *packet, uint32_t header,
                     uint32_t body) {
    uint8_t nonce[12], *tag = packet + header + body;
    uint32_t secret = privacy->protection == WZCAM_ENCRYPT ? body : 0;
    make_nonce(0, privacy->queue.next, nonce);
    wz_aead_seal(privacy->keys, nonce, packet, header + body - secret, secret);
    /* Merely cut short, a Poly1305 tag is far easier to forge than its length suggests. */
    wz_side_copy(nonce, tag, sizeof nonce);
    key_stream(privacy->keys + 32, nonce, tag, WZ_SIDE_TAG_BYTES);
}
