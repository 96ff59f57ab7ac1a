#include "one_way_blocks.h"

#ifndef WZCAM_FEEDBACK_ONLY

#include "../codes/plain.h"
#include "../live/blocks.h"

#define OLDEST 255
#define NO_CLASS 7
#define CHECK_BITS 32
#define COUNT_BITS 12
#define MOST_SYNDROME_BITS 4095
#define PLANES_BITS 4
#define OUTLINE_BAND 2 /* its last */
#define RUN_BITS 30 /* for the length of the longest run of skips */
#define CLASS_BITS(encoder) (2u + WZ_HAS_TWO_LINKS((encoder)->one_way))

/* A packet that is being filled. */
typedef struct {
    wz_writer *writer;
    wz_plain_contexts contexts;
    uint32_t last, skips; /* the last block's class, and the length of its run if it was skipped */
    uint32_t lengths_q8[WZ_STAGES], stage_bits; /* `stage_bits` are set aside for syndromes */
} filling;

static uint32_t planes_of(const wz_indices *indices, uint32_t band) {
    return wz_bit_length(indices->tallies[band].first);
}

static uint32_t label_bits(const wz_indices *indices, uint32_t stage) {
    uint32_t bits = 0;
    for (uint32_t band = wz_stage_band[stage]; band < wz_stage_band[stage + 1]; band++)
        bits += planes_of(indices, band) * (0u + wz_band_start[band + 1] - wz_band_start[band]);
    return bits * indices->blocks;
}

/* Naming the last block's class again ends the list. */
static void put_change(filling *packet, uint32_t class, uint32_t class_bits) {
    if (WZ_IS_RUN(packet->last))
        wz_put_golomb(packet->writer, packet->skips - 1, 1);
    else if (packet->last != NO_CLASS)
        wz_put(packet->writer, 0, 1);
    wz_put(packet->writer, class, class_bits);
}

static void copy_tallies(wz_tally *to, const wz_tally *from) {
    for (uint32_t band = 0; band < WZ_BANDS; band++) {
        to[band].first = from[band].first;
        to[band].second = from[band].second;
    }
}

/* Returns the bits to set aside for the stages, or more than a packet has if one is too long. */
static uint32_t bits_for_stages(const wz_indices *indices, const uint32_t *lengths_q8) {
    uint32_t total = PLANES_BITS * (WZ_BANDS - 1);
    for (uint32_t stage = 0; stage < WZ_STAGES; stage++) {
        uint32_t bits = wz_syndrome_bits(lengths_q8[stage]);
        if (bits > MOST_SYNDROME_BITS || label_bits(indices, stage) > WZ_MAX_CODEWORD_BITS)
            return 8 * WZCAM_MAX_MTU;
        total += COUNT_BITS + CHECK_BITS + bits;
    }
    return total;
}

/* Adds a block, or leaves the packet as it was and returns false. Only the blocks that go into
 * syndromes stay among the indices. */
static bool add_block(wzcam_encoder *encoder, filling *packet, uint32_t class,
                      const wz_strip *strip, uint32_t index, uint32_t level) {
    wz_workspace *work = &encoder->shared.workspace;
    wz_indices *indices = &encoder->slicer.indices;
    wz_writer *writer = packet->writer;
    uint32_t start = writer->bits, rank = indices->blocks, stage_bits = packet->stage_bits;
    uint32_t lengths_q8[WZ_STAGES];
    wz_tally tallies[WZ_BANDS];
    if (!WZ_IS_RUN(class) && indices->capacity - indices->starts[rank] < WZ_MAX_BLOCK_ENTRIES)
        return false;

    if (class != packet->last)
        put_change(packet, class, CLASS_BITS(encoder));
    else
        wz_put(writer, 1, 1);
    if (!WZ_IS_RUN(class)) {
        const wz_quantiser *quantiser = work->quantisers + (class == WZ_SETTLED);
        copy_tallies(tallies, indices->tallies);
        wz_transform_block(encoder, strip, index, quantiser->zones);
        wz_quantise(quantiser, &work->coefficients, indices);
        uint32_t last_band = WZ_IS_OUTLINE(class) ? OUTLINE_BAND : WZ_BANDS - 1;
        wz_put_plain_block(indices, rank, 0, class == WZ_SYNDROME ? 0 : last_band,
                           &packet->contexts, writer);
    }
    for (uint32_t stage = 0; stage < WZ_STAGES; stage++)
        lengths_q8[stage] = packet->lengths_q8[stage];
    if (class == WZ_SYNDROME) {
        wz_add_lengths(indices, level, lengths_q8);
        stage_bits = bits_for_stages(indices, lengths_q8);
    }

    bool fits = writer->bits + RUN_BITS + CLASS_BITS(encoder) + stage_bits <= writer->limit;
    if (!WZ_IS_RUN(class) && !(fits && class == WZ_SYNDROME)) {
        indices->blocks = rank;
        copy_tallies(indices->tallies, tallies);
    }
    if (!fits) {
        writer->bits = start;
        return false;
    }
    packet->skips = 1;
    packet->last = class;
    packet->stage_bits = stage_bits;
    for (uint32_t stage = 0; stage < WZ_STAGES; stage++)
        packet->lengths_q8[stage] = lengths_q8[stage];
    return true;
}

/* As add_block, but a syndrome block whose stages alone overflow the packet goes as intra. */
static bool place_block(wzcam_encoder *encoder, filling *packet, uint32_t class,
                        const wz_strip *strip, uint32_t index, uint32_t level) {
    if (add_block(encoder, packet, class, strip, index, level)) return true;
    if (packet->last != NO_CLASS) return false;
    wz_start_plain(&packet->contexts);
    return add_block(encoder, packet, WZ_INTRA, strip, index, level);
}

/* Returns false once the packet has to end. */
static bool add_strip(wzcam_encoder *encoder, filling *packet) {
    wz_workspace *work = &encoder->shared.workspace;
    wz_selection *selection = &encoder->slicer.selection;
    wz_place *place = &encoder->slicer.place;
    wz_one_way *state = encoder->one_way;
    wz_policy *policy = &state->policy;
    uint32_t columns = selection->grid.columns[place->plane > 0], index = 0;
    uint32_t *signatures = selection->signatures + state->sent;
    uint8_t *age = wz_age_at(selection, place);
    wz_strip strip;
    strip.blocks = wz_min(columns - place->column, WZ_STRIP_BLOCKS);
    wz_measure_blocks(encoder, WZ_DETAIL_GAIN_Q6, signatures, &strip);
    for (; index < strip.blocks; index++, age++, state->sent++) {
        uint32_t distance = work->measured[index].distance;
        bool near = !*age || !age[-1] || !*(age - columns - 1);
        uint32_t class = wz_classify(policy, state->sent, distance, near, *age);
        if (class == WZ_SKIP && packet->last == WZ_SKIP)
            packet->skips++;
        else if (!place_block(encoder, packet, class, &strip, index,
                              class == WZ_SYNDROME ? wz_level(policy, distance) : 0))
            break;
        if (class != WZ_SKIP && !WZ_HAS_JPEG(encoder))
            signatures[index] = work->measured[index].signature;
        *age = class == WZ_SYNDROME || class == WZ_INTRA ? 0 : (uint8_t)wz_min(*age + 1u, OLDEST);
        wz_policy_observe(policy, distance);
    }
    /* When much moves, no packet holds both halves: it would be the whole frame to lose. */
    bool may_go_on = wz_advance(place, &selection->grid, index) || !policy->moving;
    return may_go_on && index == strip.blocks && state->sent < policy->blocks;
}

#ifndef WZCAM_NO_ROBUST
/* As add_strip, for one block of a frame that was planned beforehand. */
static bool add_planned(wzcam_encoder *encoder, filling *packet) {
    wz_slicer *slicer = &encoder->slicer;
    wz_place *place = &slicer->place;
    wz_one_way *state = encoder->one_way;
    wz_outlook *block = state->robust->blocks + state->sent;
    uint32_t order = block->orders[state->robust->link], class = order & 7;
    if (WZ_IS_RUN(class) && class == packet->last) {
        packet->skips++;
    } else {
        const uint16_t *start = slicer->indices.starts + slicer->indices.blocks;
        wz_strip strip;
        strip.blocks = 1;
        if (!WZ_IS_RUN(class)) wz_read_blocks(encoder, &strip);
        if (!place_block(encoder, packet, class, &strip, 0, order >> 3))
            return false;
        if (!WZ_IS_RUN(class)) block->entries = (uint8_t)(start[1] - start[0]);
    }
    bool in_halves = state->policy.moving && state->robust->links == 1;
    bool may_go_on = wz_advance(place, &slicer->selection.grid, 1) || !in_halves;
    return ++state->sent < state->policy.blocks && may_go_on;
}
#endif

static bool add_more(wzcam_encoder *encoder, filling *packet) {
#ifndef WZCAM_NO_ROBUST
    if (encoder->one_way->robust) return add_planned(encoder, packet);
#endif
    return add_strip(encoder, packet);
}

static void put_stages(wzcam_encoder *encoder, const filling *packet) {
    wz_indices *indices = &encoder->slicer.indices;
    for (uint32_t band = 1; band < WZ_BANDS; band++)
        wz_put(packet->writer, indices->planes[band] = (uint8_t)planes_of(indices, band),
               PLANES_BITS);
    for (uint32_t stage = 0; stage < WZ_STAGES; stage++) {
        uint32_t total = label_bits(indices, stage);
        if (!total) continue;
        uint32_t count = wz_min(wz_syndrome_bits(packet->lengths_q8[stage]),
                                wz_syndrome_length[wz_bit_length((total - 1) | 31)]);
        wz_put(packet->writer, count, COUNT_BITS);
        wz_put_codeword(&encoder->shared.slots, indices, wz_stage_band[stage],
                        wz_stage_band[stage + 1] - 1u, CHECK_BITS, count, packet->writer);
    }
}

void wz_put_blocks(wzcam_encoder *encoder, wz_writer *writer) {
    for (uint32_t settled = 0; settled < 2; settled++)
        wz_quantiser_setup(&encoder->shared.workspace.quantisers[settled],
                           encoder->one_way->policy.qps[settled]);
    wz_clear_indices(&encoder->slicer.indices);
    filling packet;
    packet.writer = writer;
    packet.last = NO_CLASS;
    packet.skips = packet.stage_bits = 0;
    for (uint32_t stage = 0; stage < WZ_STAGES; stage++) packet.lengths_q8[stage] = 0;
    wz_start_plain(&packet.contexts);
    while (add_more(encoder, &packet)) continue;
    put_change(&packet, packet.last, CLASS_BITS(encoder));
    if (encoder->slicer.indices.blocks) put_stages(encoder, &packet);
}

#endif
