#include "read_ahead.h"

#include <stddef.h>

#define MOST_RECORDS 32 /* keeps the search short */

static wz_ahead *first_record(const wz_indices *indices) {
    return (void *)(indices->entries + indices->starts[indices->blocks]);
}

wz_ahead *wz_ahead_find(const wz_indices *indices, const wz_codeword *codeword) {
    wz_ahead *record = first_record(indices);
    for (uint32_t left = indices->ahead_used; left; left--, record++)
        if (wz_same_codeword(&record->codeword, codeword)) return record;
    return NULL;
}

wz_ahead *wz_ahead_claim(wz_indices *indices, const wz_codeword *codeword) {
    wz_ahead *record = wz_ahead_find(indices, codeword);
    if (record) return record;
    uint32_t free_bytes = 2 * (indices->capacity - indices->starts[indices->blocks]), index;
    uint32_t used = indices->ahead_used;
    if (used < MOST_RECORDS && (used + 1) * sizeof *record <= free_bytes) {
        index = indices->ahead_used++;
    } else {
        if (!used) return NULL;
        index = indices->ahead_oldest;
        indices->ahead_oldest = (uint8_t)(index + 1 < used ? index + 1 : 0);
    }
    record = first_record(indices) + index;
    wz_copy_codeword(&record->codeword, codeword);
    return record;
}
