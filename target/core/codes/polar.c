#include "polar.h"

/* Both functions work on at least eight words. Those past a short codeword stay zero, and zeros
 * change nothing. */

void wz_polar_clear(wz_slots *slots, uint32_t words) {
    wz_two_words *next = slots->twos, *end = next + words / 2;
    do {
        wz_put_two(&next, 0, 0);
        wz_put_two(&next, 0, 0);
        wz_put_two(&next, 0, 0);
        wz_put_two(&next, 0, 0);
    } while (next < end);
}

static void first_three_stages(wz_two_words *in, const wz_two_words *end) {
    wz_two_words *out = in;
    do {
        wz_two_words a = wz_take_two(&in), b = wz_take_two(&in);
        wz_two_words c = wz_take_two(&in), d = wz_take_two(&in);
        a.first ^= a.second, b.first ^= b.second, c.first ^= c.second, d.first ^= d.second;
        a.first ^= b.first, a.second ^= b.second, c.first ^= d.first, c.second ^= d.second;
        wz_put_two(&out, a.first ^ c.first, a.second ^ c.second);
        wz_put_two(&out, b.first ^ d.first, b.second ^ d.second);
        wz_put_two(&out, c.first, c.second);
        wz_put_two(&out, d.first, d.second);
    } while (in < end);
}

WZ_INLINE void two_butterflies(wz_two_words **first, wz_two_words **second, wz_two_words **third,
                               wz_two_words **fourth) {
    wz_two_words d = wz_take_two(fourth), c = wz_load_two(*third), b = wz_load_two(*second);
    wz_put_two(second, b.first ^ d.first, b.second ^ d.second);
    c.first ^= d.first, c.second ^= d.second;
    wz_put_two(third, c.first, c.second);
    wz_two_words a = wz_load_two(*first);
    wz_put_two(first, a.first ^ b.first ^ c.first, a.second ^ b.second ^ c.second);
}

/* The stages of `span` and of twice `span` together, which halves the loads and stores. */
WZ_NOINLINE void two_stages(wz_two_words *fourth, const wz_two_words *end, uint32_t span) {
    do {
        wz_two_words *first = fourth, *second = first + span, *third = second + span;
        const wz_two_words *stop = second;
        fourth = third + span;
        do {
            two_butterflies(&first, &second, &third, &fourth);
#if !WZ_HAS_SIMD /* where stepping a pointer takes an instruction, step less often */
            two_butterflies(&first, &second, &third, &fourth);
            two_butterflies(&first, &second, &third, &fourth);
            two_butterflies(&first, &second, &third, &fourth);
#endif
        } while (first != stop);
    } while (fourth != end);
}

static void last_stage(wz_two_words *low, uint32_t span) {
    wz_two_words *high = low + span;
    for (const wz_two_words *stop = high; low != stop;) {
        wz_two_words a = wz_load_two(low), b = wz_take_two(&high);
        wz_put_two(&low, a.first ^ b.first, a.second ^ b.second);
    }
}

void wz_polar_transform(wz_slots *slots, uint32_t words) {
    uint32_t count = words / 2, span = 4;
    first_three_stages(slots->twos, slots->twos + count);
    for (; 4 * span <= count; span *= 4) two_stages(slots->twos, slots->twos + count, span);
    if (span < count) last_stage(slots->twos, span);
}
