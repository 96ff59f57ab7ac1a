/* Answers a syndrome ask: builds the codeword's transform, and reads its bits in order. */
#ifndef WZ_SYNDROME_H
#define WZ_SYNDROME_H

#include "../common/indices.h"
#include "bits.h"
#include "polar.h"
#include "read_ahead.h"

/* Describes the codeword whose transform is in the slots, since a top-up asks for it again. */
typedef struct {
    wz_indices *indices; /* its slice, or NULL if there is none */
    wz_codeword codeword;
    bool exists;
    uint32_t blocks, log2_slots;
    /* A place in the order, good for any codeword of this size: `sent` of its bits come before
     * wz_syndrome_order[next]. */
    uint32_t sent, next;
} wz_syndrome;

WZ_INLINE void wz_syndrome_forget(wz_syndrome *syndrome) {
    syndrome->indices = 0;
    syndrome->exists = false;
}

/* `per_block`: the count is in sixteenths of a bit a block. `last`: it grows to fill a byte. */
void wz_answer_syndrome(wz_syndrome *syndrome, wz_slots *slots, wz_indices *indices,
                        const wz_ask *ask, bool per_block, bool last, wz_writer *writer);

#endif
