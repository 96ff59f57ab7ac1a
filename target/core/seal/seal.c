#include "aead.h"
#include "wzcam_seal.h"

enum { HELLO = 0x80, ANNOUNCE = 0xA1, INVITE = 0xA2 };
enum { UP, DOWN };

#define COUNT_BYTES 5
#define SHORT_HEADER 2
#define LONG_HEADER (1 + WZCAM_BOOT_ID_BYTES + COUNT_BYTES)
#define SHORT_MASK 0x7FFF
#define WINDOW 32
#define LONGEST_PACKET 1472

static void copy(uint8_t *to, const uint8_t *from, size_t length) {
    for (size_t i = 0; i < length; i++) to[i] = from[i];
}

static void put(uint8_t *bytes, int length, uint64_t number) {
    for (; length--; number >>= 8) bytes[length] = (uint8_t)number;
}

static uint64_t get(const uint8_t *bytes, int length) {
    uint64_t number = 0;
    while (length--) number = number << 8 | *bytes++;
    return number;
}

static const uint8_t *make_nonce(uint8_t nonce[12], uint8_t direction, uint64_t count) {
    nonce[0] = direction;
    put(nonce + 1, 11, count);
    return nonce;
}

static void derive(uint8_t *out, size_t length, const uint8_t *key, const uint8_t *identity) {
    put(out, (int)length, 0);
    wz_aead_crypt(key, identity, out, length);
}

bool wzcam_seal_setup(wzcam_seal *seal, const uint8_t *key, const uint8_t *boot_id) {
    seal->in_session = false;
    seal->count = seal->adopted_at = 0;
    seal->ready = !wz_is_blank(key, WZCAM_KEY_BYTES) && !wz_is_blank(boot_id, WZCAM_BOOT_ID_BYTES);
    if (!seal->ready) return false;
    uint8_t keys[64];
    derive(keys, sizeof keys, key, boot_id);
    copy(seal->announce_key, keys, 32);
    copy(seal->root, keys + 32, 32);
    copy(seal->boot_id, boot_id, WZCAM_BOOT_ID_BYTES);
    return true;
}

size_t wzcam_seal_wrap(wzcam_seal *seal, uint8_t *out, const uint8_t *packet, size_t length) {
    if (!seal->ready || seal->count >> 8 * COUNT_BYTES) return 0;
    uint64_t count = seal->count++;
    bool announce = !seal->in_session || (length && packet[0] == HELLO);
    size_t header = announce ? LONG_HEADER : SHORT_HEADER;
    if (announce) {
        out[0] = ANNOUNCE;
        copy(out + 1, seal->boot_id, WZCAM_BOOT_ID_BYTES);
        put(out + LONG_HEADER - COUNT_BYTES, COUNT_BYTES, count);
    } else {
        put(out, SHORT_HEADER, count & SHORT_MASK);
    }
    copy(out + header, packet, length);
    uint8_t nonce[12];
    const uint8_t *key = announce ? seal->announce_key : seal->session_key;
    wz_aead_seal(key, make_nonce(nonce, UP, count), out, header, length);
    return header + length + WZ_TAG_BYTES;
}

/* Notes the count of an authentic packet, and says whether it is new. */
static bool admit(wzcam_seal *seal, uint64_t count) {
    if (count > seal->highest) {
        uint64_t ahead = count - seal->highest;
        seal->seen = ahead < WINDOW ? seal->seen << ahead : 0;
        seal->highest = count;
    }
    uint64_t age = seal->highest - count;
    if (age >= WINDOW || seal->seen >> age & 1) return false;
    seal->seen |= UINT32_C(1) << age;
    return true;
}

static bool take_invitation(wzcam_seal *seal, uint8_t *packet) {
    uint8_t key[32], nonce[12];
    uint64_t count = get(packet + LONG_HEADER - COUNT_BYTES, COUNT_BYTES);
    derive(key, sizeof key, seal->root, packet + 1);
    if (!wz_aead_open(key, make_nonce(nonce, DOWN, count), packet, LONG_HEADER, COUNT_BYTES))
        return false;
    if (seal->in_session && wz_same_secret(key, seal->session_key, 32)) return admit(seal, count);
    /* One that answers an announcement from before the present session may be a replay. */
    uint64_t echo = get(packet + LONG_HEADER, COUNT_BYTES);
    if (echo < seal->adopted_at || echo >= seal->count) return false;
    copy(seal->session_key, key, 32);
    seal->in_session = true;
    seal->adopted_at = seal->count;
    seal->highest = count;
    seal->seen = UINT32_MAX;
    return true;
}

int32_t wzcam_seal_unwrap(wzcam_seal *seal, uint8_t *packet, size_t length,
                          const uint8_t **payload) {
    if (!seal->ready || length < SHORT_HEADER + WZ_TAG_BYTES || length > LONGEST_PACKET)
        return WZCAM_SEAL_REFUSED;
    if (packet[0] == INVITE && length == WZCAM_SEAL_OVERHEAD + COUNT_BYTES)
        return take_invitation(seal, packet) ? WZCAM_SEAL_INVITED : WZCAM_SEAL_REFUSED;
    if (packet[0] & 0x80 || !seal->in_session) return WZCAM_SEAL_REFUSED;
    uint64_t lowest = seal->highest < WINDOW ? 0 : seal->highest - WINDOW + 1;
    uint64_t count = lowest + ((get(packet, SHORT_HEADER) - lowest) & SHORT_MASK);
    uint8_t nonce[12];
    length -= SHORT_HEADER + WZ_TAG_BYTES;
    make_nonce(nonce, DOWN, count);
    bool authentic = wz_aead_open(seal->session_key, nonce, packet, SHORT_HEADER, length);
    if (!authentic || !admit(seal, count)) return WZCAM_SEAL_REFUSED;
    *payload = packet + SHORT_HEADER;
    return (int32_t)length;
}
