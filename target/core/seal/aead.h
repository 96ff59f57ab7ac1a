/* ChaCha20-Poly1305 (RFC 8439), in place. No branch or address depends on a secret. */
#ifndef WZ_AEAD_H
#define WZ_AEAD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define WZ_TAG_BYTES 16

/* XORs the key stream into `text`, from block 1 on as the AEAD does. */
void wz_aead_crypt(const uint8_t key[32], const uint8_t nonce[12], uint8_t *text, size_t length);

/* A packet is `header` bytes that are only authenticated, `length` of text, and then the tag. */
void wz_aead_seal(const uint8_t key[32], const uint8_t nonce[12], uint8_t *packet, size_t header,
                  size_t length);

/* Returns false, and changes nothing, if the tag is wrong. */
bool wz_aead_open(const uint8_t key[32], const uint8_t nonce[12], uint8_t *packet, size_t header,
                  size_t length);

bool wz_same_secret(const uint8_t *a, const uint8_t *b, size_t length);

/* True for NULL, and for what memory that was never written, or erased flash, would hold. */
bool wz_is_blank(const uint8_t *bytes, size_t length);

#endif
