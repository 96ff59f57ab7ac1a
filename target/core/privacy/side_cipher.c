/* All that depends on the key. */
#include "../seal/aead.h"
#include "stage.h"

#define SIGN_BYTES 8
#define FIRST_FINE_POSITION 15

static void key_stream(const uint8_t *key, const uint8_t *nonce, uint8_t *out, uint32_t length) {
    for (uint32_t i = 0; i < length; i++) out[i] = 0;
    wz_aead_crypt(key, nonce, out, length);
}

/* `use` is 0 for the packet itself, and 1 + its place for a scrambled block. */
static void make_nonce(const wzcam_privacy *privacy, uint32_t use, uint8_t nonce[12]) {
    wz_side_put(wz_side_put(wz_side_put(nonce, 4, 0), 4, use), 4, privacy->queue.next);
}

void wz_side_derive(wzcam_privacy *privacy, const uint8_t *key) {
    /* The first step keeps these keys apart from the seal's, even with the same key and boot id. */
    uint8_t root[32];
    key_stream(key, (const uint8_t *)"wzcam region", root, sizeof root);
    key_stream(root, privacy->boot_id, privacy->keys, sizeof privacy->keys);
}

void wz_side_scramble(const wzcam_privacy *privacy, uint32_t place, wz_indices *block) {
    bool permute = privacy->protection == WZCAM_PERMUTE;
    uint8_t nonce[12], stream[SIGN_BYTES + 64];
    int16_t indices[64];
    make_nonce(privacy, 1 + place, nonce);
    key_stream(privacy->keys, nonce, stream, permute ? sizeof stream : SIGN_BYTES);
    for (uint32_t position = 0; position < 64; position++) indices[position] = 0;
    for (const uint16_t *entry = block->entries; entry != block->entries + block->starts[1];) {
        uint32_t position = *entry >> 10;
        int32_t index = wz_take_index(&entry);
        bool invert = position && stream[position >> 3] << (position & 7) & 0x80;
        indices[position] = (int16_t)(invert ? -index : index);
    }
    uint16_t *entry = block->entries;
    for (uint32_t position = 0; position < 64; position++) {
        uint32_t other = position;
        if (permute && position) {
            uint32_t end = position < FIRST_FINE_POSITION ? FIRST_FINE_POSITION : 64;
            other += stream[SIGN_BYTES + position] * (end - position) >> 8;
        }
        int32_t index = indices[other];
        indices[other] = indices[position];
        if (index < -511 || index > 511) {
            *entry++ = (uint16_t)(position << 10);
            *entry++ = (uint16_t)index;
        } else if (index) {
            *entry++ = (uint16_t)(position << 10 | ((uint32_t)index & 1023));
        }
    }
    block->starts[1] = (uint16_t)(entry - block->entries);
}

void wz_side_protect(const wzcam_privacy *privacy, uint8_t *packet, uint32_t header,
                     uint32_t body) {
    uint8_t nonce[12], *tag = packet + header + body;
    uint32_t secret = privacy->protection == WZCAM_ENCRYPT ? body : 0;
    make_nonce(privacy, 0, nonce);
    wz_aead_seal(privacy->keys, nonce, packet, header + body - secret, secret);
    /* Merely cut short, a Poly1305 tag is far easier to forge than its length suggests. */
    wz_side_copy(nonce, tag, sizeof nonce);
    key_stream(privacy->keys + 32, nonce, tag, WZ_SIDE_TAG_BYTES);
}
