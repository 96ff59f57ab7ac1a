/* Builds a codeword's polar transform, and reads its syndrome in order. */
#ifndef WZ_SYNDROME_H
#define WZ_SYNDROME_H

#include "bits.h"
#include "polar.h"
#include "scatter.h"

/* The codeword whose syndrome is in the slots. Reading it uses it up. */
typedef struct {
    uint32_t check, length; /* `length` is in bits */
    uint32_t bytes_read;
    uint16_t queues, next; /* `next` is a place in wz_syndrome_order */
} wz_syndrome;

/* `packed` holds `blocks` blocks. The codeword has 1 to WZ_MAX_CODEWORD_BITS label bits. */
void wz_build_packed(wz_syndrome *syndrome, wz_slots *slots, const uint8_t *packed, uint32_t blocks,
                     const uint8_t *planes, const wz_codeword *codeword);

/* Fills `out` with `count` bytes of the syndrome from byte `offset` on, and zeros past its end.
 * `offset` is at least `bytes_read`. */
void wz_read_syndrome(wz_syndrome *syndrome, wz_slots *slots, uint32_t offset, uint8_t *out,
                      uint32_t count);

/* For a packet that stands alone: appends a check of `check_bits` and up to `count` syndrome bits
 * of bands first..last of all the blocks. It appends nothing if the codeword does not exist. */
void wz_put_codeword(wz_slots *slots, const wz_indices *indices, uint32_t first_band,
                     uint32_t last_band, uint32_t check_bits, uint32_t count, wz_writer *writer);

#endif
