#include "scatter.h"

#include "scatter_walk.h"

#define SHUFFLE 0x2C9Du

/* Set bits pass through a short list of their spreads, so that finding and scattering them are
 * loops of their own, each of which fits the registers. */
#define LIST_LENGTH 96
#define MOST_PLANES 14

WZ_COLD void wz_lay_out_labels(const uint8_t *planes, const wz_codeword *codeword,
                               wz_scattering *plan) {
    uint32_t bits = 0, position = wz_band_start[codeword->first_band];
    plan->spreads[position] = 0;
    for (uint32_t band = codeword->first_band; band <= codeword->last_band; band++) {
        uint32_t width = planes[band], stop = wz_band_start[band + 1];
        do plan->spreads[++position] = (uint16_t)((bits += width) * WZ_SPREAD);
        while (position != stop);
    }
    plan->block_bits = bits;
}

/* A set bit adds its word's whole transform, which costs no more than adding the bit. The slot is
 * worked out at the top of a register, where it wraps by itself. */
WZ_INLINE void scatter_bits(const uint16_t *next, const uint16_t *end, uint32_t *words,
                            const uint32_t *transforms, uint32_t log2_slots) {
    uint32_t spare = 32 - log2_slots, fold = (log2_slots + 1) >> 1, shuffle = SHUFFLE << spare;
    WZ_OPAQUE(shuffle);
    do {
        uint32_t slot = *next++;
        slot = (slot ^ slot << spare >> (spare + fold)) * shuffle;
        slot ^= slot >> fold;
#if WZ_HAS_SIMD
        words[slot >> (spare + 4) >> 1] ^= transforms[slot >> spare & 31];
#else /* an offset in bytes saves a shift, where a load cannot scale its index */
        const void *transform = (const uint8_t *)transforms + (slot >> (spare - 2) & 4 * 31);
        words[slot >> (spare + 4) >> 1] ^= *(const uint32_t *)transform;
#endif
    } while (next != end);
}

/* The usual sizes have loops of their own, in which the shifts are constants. */
WZ_NOINLINE void scatter_list(const uint16_t *next, const uint16_t *end,
                              const wz_scattering *plan) {
    uint32_t log2_slots = plan->log2_slots, *words = plan->words;
    if (next == end) return;
    const uint32_t *transforms = wz_polar_word;
    WZ_OPAQUE(transforms);
    if (log2_slots > 12) {
        if (log2_slots > 14)
            scatter_bits(next, end, words, transforms, 15);
        else if (log2_slots > 13)
            scatter_bits(next, end, words, transforms, 14);
        else
            scatter_bits(next, end, words, transforms, 13);
    } else if (!WZ_HAS_SIMD && log2_slots > 11) { /* with SIMD, it is not worth its flash */
        scatter_bits(next, end, words, transforms, 12);
    } else {
        scatter_bits(next, end, words, transforms, log2_slots);
    }
}

/* Lists the set bits of an index's Gray label. The top one is the sign, and the others are those of
 * the index, or of its complement if it is negative. `spreads` is at the index's position. */
WZ_INLINE uint16_t *list_label(uint16_t *out, int32_t index, const uint16_t *spreads,
                               uint32_t block_spread, uint32_t step) {
    if (index < 0) {
        *out++ = (uint16_t)(block_spread + spreads[1] - step);
        WZ_OPAQUE(out);
        if (!(index = ~index)) return out;
    }
    uint32_t spread = block_spread + spreads[0];
    for (uint32_t rest = (uint32_t)index, above; (above = rest >> 1); rest = above, spread += step)
        if ((rest ^ above) & 1) *out++ = (uint16_t)spread;
    *out = (uint16_t)spread;
    return out + 1;
}

void wz_scatter(const wz_indices *indices, const wz_codeword *codeword, const wz_scattering *plan) {
    uint16_t list[LIST_LENGTH], *out = list;
    uint32_t start = wz_band_key(codeword->first_band), stop = wz_band_key(codeword->last_band + 1);
    for (uint32_t rank = 0; rank < indices->blocks; rank++) {
        const uint16_t *next = indices->entries + indices->starts[rank];
        const uint16_t *end = indices->entries + indices->starts[rank + 1];
        uint32_t block_spread = rank * plan->block_bits * WZ_SPREAD;
        for (uint32_t entry; next != end && (entry = *next) < stop;) {
            int32_t index = wz_take_index(&next);
            if (entry < start) continue;
            out = list_label(out, index, plan->spreads + (entry >> 10), block_spread, WZ_SPREAD);
            if (WZ_RARELY(out > list + LIST_LENGTH - MOST_PLANES)) {
                scatter_list(list, out, plan);
                out = list;
            }
        }
    }
    scatter_list(list, out, plan);
}

/* A place in `spreads` stands for a position. This is that position's key, plus a constant. */
WZ_INLINE uint32_t position_key(const uint16_t *place) { return (uint32_t)(uintptr_t)place << 12; }

#if WZ_THUMB == 2
#include "scatter_thumb2.h"
#elif WZ_THUMB == 1
#include "scatter_thumb1.h"
#else

/* Walks on until the list is full, or the piece ends, which leaves `next` NULL. It calls nothing,
 * so its constants stay in registers. */
WZ_NOINLINE void walk_blocks(wz_walk *walk) {
    const uint8_t *next = walk->next, *end = walk->end;
    const uint16_t *passed = walk->passed, *stop = walk->stop, *full = walk->full;
    uint16_t *out = walk->out;
    uint32_t key = walk->key, block_spread = walk->block_spread, check = walk->check;
    uint32_t first = wz_held(WZ_MIX_FIRST), second = wz_held(WZ_MIX_SECOND);
    uint32_t step = wz_held(WZ_SPREAD);
    int32_t index;
    if (next) goto resume;
    for (;;) {
        next = end + 1;
        end += *end;
        passed = walk->spreads;
        if (walk->start) {
            const uint16_t *start = passed + walk->start;
            if (WZ_RARELY(*next == WZ_WIDE_DC)) {
                next += 2;
                WZ_OPAQUE(next);
            }
            next++;
            do {
                if (next == end) goto block_done;
                index = wz_take_token_along(&next, &passed);
            } while (passed < start);
        } else if (!(index = wz_take_dc(&next))) {
            goto resume;
        }
        while (passed <= stop) {
            check += wz_mix_with(wz_keyed_index(key + position_key(passed), index), first, second);
            out = list_label(out, index, passed, block_spread, step);
            if (WZ_RARELY(out > full)) goto pause;
        resume:
            if (next == end) break;
            index = wz_take_token_along(&next, &passed);
        }
    block_done:
        if (key == walk->last_key) break;
        key += walk->key_step;
        block_spread += walk->spread_step;
        for (uint32_t others = walk->others; others; others--) end += *end;
    }
    next = NULL;
pause:
    walk->next = next, walk->end = end, walk->passed = passed, walk->out = out;
    walk->key = key, walk->block_spread = block_spread, walk->check = check;
}

#endif

uint32_t wz_scatter_packed(const uint8_t *packed, uint32_t blocks,
                                   const wz_codeword *codeword, const wz_scattering *plan) {
    for (uint32_t others = codeword->piece; others; others--) packed += *packed;
    uint16_t list[LIST_LENGTH];
    wz_walk walk;
    walk.spreads = walk.passed = plan->spreads;
    walk.key = codeword->piece * WZ_NEXT_RANK - position_key(walk.spreads);
    walk.key_step = codeword->pieces * WZ_NEXT_RANK;
    walk.last_key = walk.key + (blocks - 1) * walk.key_step;
    walk.spread_step = plan->block_bits * WZ_SPREAD;
    walk.others = codeword->pieces - 1;
    walk.start = wz_band_start[codeword->first_band];
    walk.stop = walk.spreads + wz_band_start[codeword->last_band + 1] - 1;
    walk.full = list + LIST_LENGTH - MOST_PLANES;
    walk.next = NULL;
    walk.end = packed;
    walk.block_spread = walk.check = 0;
    do {
        walk.out = list;
        walk_blocks(&walk);
        scatter_list(list, walk.out, plan);
    } while (walk.next);
    return walk.check;
}
