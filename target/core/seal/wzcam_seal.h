/* Authenticates and encrypts a camera's packets. docs/formats/seal-1.md defines the layer.
 *
 * Optional: add this folder's two sources to a build to use it. It needs no heap and no C library.
 */
#ifndef WZCAM_SEAL_H
#define WZCAM_SEAL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define WZCAM_KEY_BYTES 32
#define WZCAM_BOOT_ID_BYTES 12

/* The most that sealing adds to a packet. Give the encoder an MTU that is this much smaller. */
#define WZCAM_SEAL_OVERHEAD 34

/* With feedback this much smaller is enough, for the encoder keeps short the packets that grow by
 * more. It lets a sealed stream use packets of 51 bytes. */
#define WZCAM_SEAL_DATA_OVERHEAD 18

/* The fields are private. */
typedef struct {
    uint64_t count, adopted_at, highest;
    uint32_t seen;
    uint8_t announce_key[32], root[32], session_key[32], boot_id[WZCAM_BOOT_ID_BYTES];
    bool ready, in_session;
} wzcam_seal;

/* `boot_id` must differ at every call, on every board that has this key: 12 bytes from a true
 * random source, or the board's serial number and a count that was raised and stored beforehand.
 * Returns false, and the seal then passes nothing, if either is NULL, all 0x00 or all 0xFF. */
bool wzcam_seal_setup(wzcam_seal *seal, const uint8_t *key, const uint8_t *boot_id);

/* Seals a packet into `out`, which has `length` + WZCAM_SEAL_OVERHEAD bytes and lies apart.
 * Returns the bytes to send, or 0 if the seal is not set up or has made 2^40 packets. */
size_t wzcam_seal_wrap(wzcam_seal *seal, uint8_t *out, const uint8_t *packet, size_t length);

#define WZCAM_SEAL_REFUSED (-1) /* forged, damaged or replayed */
#define WZCAM_SEAL_INVITED (-2) /* a host wants proof of life: wrap and send an empty packet */

/* Opens the host's packet in place. Returns the length of the encoder's packet, now at `*payload`,
 * or a WZCAM_SEAL_ value. */
int32_t wzcam_seal_unwrap(wzcam_seal *seal, uint8_t *packet, size_t length,
                          const uint8_t **payload);

#ifdef __cplusplus
}
#endif

#endif
