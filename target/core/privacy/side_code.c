#include "side_code.h"

#include "../common/simd.h"
#include "../tables/tables.h"
#include "side_chances.h"

/* Where each family of contexts starts. EVEN is no context: both bits are as likely. */
enum { CHANGED = 0, SETTLED = 16, DC = 19, MORE = 37, NON_ZERO = 127, SIGN = 343, LEVEL = 352 };
#define EVEN WZ_SIDE_CONTEXTS
#define UNARY 12
#define RESTING_AGE 5

/* For each position, its coefficient's cell in a grid with two rows and columns of zeros first. */
#define GRID 10
static const uint8_t cells[64] = {
    22, 23, 32, 42, 33, 24, 25, 34, 43, 52, 62, 53, 44, 35, 26, 27, 36, 45, 54, 63, 72, 82,
    73, 64, 55, 46, 37, 28, 29, 38, 47, 56, 65, 74, 83, 92, 93, 84, 75, 66, 57, 48, 39, 49,
    58, 67, 76, 85, 94, 95, 86, 77, 68, 59, 69, 78, 87, 96, 97, 88, 79, 89, 98, 99};

static uint32_t size_of(int32_t value) { return (uint32_t)(value < 0 ? -value : value); }

void wz_side_forget(wz_side_coder *coder) {
    for (uint32_t i = 0; i < WZ_SIDE_CONTEXTS; i++)
        coder->chances_q16[i] = (uint16_t)(starting_chances_q8[i] << 8 | 128);
}

void wz_side_start(wz_side_coder *coder, uint8_t *bytes, uint32_t room) {
    coder->low = coder->length = 0;
    coder->high = UINT32_MAX;
    coder->bytes = bytes;
    coder->room = room;
    coder->last_dc = 0;
    coder->last_changed = false;
}

static void put_byte(wz_side_coder *coder, uint32_t byte) {
    if (coder->length < coder->room) coder->bytes[coder->length] = (uint8_t)byte;
    coder->length++;
}

void wz_side_finish(wz_side_coder *coder) {
    if (coder->low) put_byte(coder, (coder->low >> 24) + 1);
}

static bool put_bit(wz_side_coder *coder, uint32_t context, bool bit) {
    uint32_t chance = context < EVEN ? coder->chances_q16[context] : 32768;
    uint32_t low = coder->low, high = coder->high;
    uint32_t middle = low + (uint32_t)((uint64_t)(high - low) * chance >> 16);
    if (bit)
        low = middle + 1, chance -= chance >> 6;
    else
        high = middle, chance += (65536 - chance) >> 6;
    if (context < EVEN) coder->chances_q16[context] = (uint16_t)chance;
    for (; !((low ^ high) >> 24); low <<= 8, high = high << 8 | 255) put_byte(coder, low >> 24);
    coder->low = low;
    coder->high = high;
    return bit;
}

static void put_golomb(wz_side_coder *coder, uint32_t context, uint32_t value) {
    uint32_t digits = 0;
    while (put_bit(coder, context + wz_min(digits, 5), (value + 1) >> digits > 1)) digits++;
    while (digits--) put_bit(coder, EVEN, (value + 1) >> digits & 1);
}

static int32_t rescale(int32_t index, uint32_t scale_q10) {
    int32_t size = (int32_t)((size_of(index) * scale_q10 + 512) >> 10);
    return index < 0 ? -size : size;
}

static void put_ac(wz_side_coder *coder, const wz_side_slot *slot, uint32_t scale_q10,
                   const int16_t *indices, uint32_t dc_step) {
    uint8_t sizes[GRID * GRID];
    int16_t guesses[64];
    uint32_t last = 0, left = 0, missed = dc_step, matched = 0, before = 0;
    for (uint32_t i = 0; i < 2 * GRID; i++) sizes[i] = sizes[GRID * (i >> 1) + (i & 1)] = 0;
    sizes[cells[0]] = 0;
    for (uint32_t at = 1; at < 64; at++) {
        guesses[at] = slot->ac[at] ? (int16_t)rescale(slot->ac[at], scale_q10) : 0;
        left += guesses[at] != 0;
        if (indices[at]) last = at;
    }
    for (uint32_t at = 1; at < 64; at++) {
        int32_t index = indices[at], guess = guesses[at];
        uint32_t zone = wz_band_of[at] - 1u, size = size_of(index), expected = size_of(guess);
        if (at == 1 || before) {
            uint32_t outlook = slot->age ? wz_min(left, 2) + (left > 4) : 4;
            if (!put_bit(coder, MORE + 15 * zone + 3 * outlook + wz_min(before, 2), at <= last))
                return;
        }
        uint32_t cell = cells[at], busy = wz_min(dc_step, 3), trust = 0;
        if (at > 2) {
            /* On an edge there is one neighbour, which counts twice. */
            bool edge = cell < 3 * GRID || cell == GRID * (cell * 205 >> 11) + 2;
            uint32_t total = (uint32_t)(sizes[cell - 1] + sizes[cell - GRID]) << edge;
            busy = wz_min(total, 2) + (total > 3);
        }
        if (slot->age) trust = (missed <= 2 * matched + 3) + (uint32_t)(2 * missed <= matched + 2);
        uint32_t far = (uint32_t)sizes[cell - 2] + sizes[cell - GRID - 1] + sizes[cell - 2 * GRID];
        uint32_t context = NON_ZERO + 72 * wz_min(far, 2) + 24 * (zone >> 1) + 2 * busy;
        if (put_bit(coder, context + 8 * wz_min(expected, 2) + (trust > 0), size > 0)) {
            context = expected ? SIGN + 3 * trust + wz_min(expected, 3) - 1 : EVEN;
            if (!put_bit(coder, context, (index < 0) != (guess < 0)))
                matched += wz_min(size, expected);
            context = LEVEL + 80 * wz_min(zone, 2) + 16 * (wz_min(expected, 3) + (expected > 5)) +
                      8u * (trust > 1) + 4u * (busy > 2);
            for (uint32_t passed = 0; passed < wz_min(size, UNARY); passed++)
                put_bit(coder, context + wz_min(passed, 3), size > passed + 1);
            if (size > UNARY) put_golomb(coder, EVEN, size - UNARY - 1);
        }
        missed += size_of(index - guess);
        left -= guess != 0;
        sizes[cell] = (uint8_t)wz_min(before = size, 4);
    }
}

void wz_side_put_block(wz_side_coder *coder, wz_side_slot *slot, bool above_changed,
                       wz_side_fate fate, uint32_t qp, const int16_t indices[64]) {
    static const uint16_t sixths_q8[6] = {256, 287, 323, 362, 406, 456};
    uint32_t age = slot->age;
    bool changed = fate == WZ_SIDE_CHANGED;
    if (fate != WZ_SIDE_KEY) {
        uint32_t recency = wz_min(age, 2) + (age == RESTING_AGE);
        if (!put_bit(coder, CHANGED + 4 * recency + 2u * coder->last_changed + above_changed,
                     changed))
            put_bit(coder, SETTLED + wz_min(age, 1) + (age == 4), fate == WZ_SIDE_SETTLED);
    }
    coder->last_changed = changed;
    if (fate == WZ_SIDE_SKIPPED) {
        if (age && age < RESTING_AGE) slot->age++;
        return;
    }
    uint32_t finer = slot->qp + 12u < qp ? 0 : wz_min(slot->qp + 12u - qp, 24);
    uint32_t octaves = finer * 43 >> 8;
    uint32_t scale_q10 = (uint32_t)sixths_q8[finer - 6 * octaves] << octaves;
    int32_t step = indices[0] - (age ? rescale(slot->dc, scale_q10) : coder->last_dc);
    put_golomb(coder, DC + (!age ? 0u : changed ? 6 : 12), size_of(step));
    if (step) put_bit(coder, EVEN, step < 0);
    put_ac(coder, slot, scale_q10, indices, size_of(step));
    coder->last_dc = slot->dc = indices[0];
    slot->age = changed ? 1 : RESTING_AGE;
    slot->qp = (uint8_t)qp;
    for (uint32_t at = 1; at < 64; at++)
        slot->ac[at] = (int8_t)(indices[at] < -127 ? -127 : indices[at] > 127 ? 127 : indices[at]);
}
