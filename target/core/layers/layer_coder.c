#include "layer_coder.h"

#include "../codes/plain.h"
#include "../picture/signature.h"

#define CLASSES 12
#define LEVELS 10
#include "layer_rates.h"

#define MARGIN_BITS 40
#define PLANES_BITS 4
#define CHECK_BITS 32
#define PARITY_HEADER_BITS (WZ_BANDS * PLANES_BITS + CHECK_BITS)
#define LAST_RUN_BITS 32
#define WHOLE_UP_TO 1024 /* label bits, whose syndrome is about as long as they are */

void wz_layer_coder_set_qp(wz_layer_coder *coder, uint32_t qp) {
    static const uint8_t scales[3] = {161, 128, 102};
    uint32_t thirds = qp * 43 >> 7;
    wz_quantiser_setup(&coder->quantiser, qp);
    coder->level_scale = scales[qp - 3 * thirds];
    coder->level_shift = 1 + thirds;
}

void wz_layer_coder_setup(wz_layer_coder *coder, uint32_t strength_q4, bool stored) {
    coder->strength_q4 = strength_q4;
    coder->stored = stored;
    coder->place = coder->cell = 0;
    coder->indices.entries = coder->entries;
    coder->indices.starts = coder->starts;
    coder->indices.capacity = WZ_LAYER_ENTRIES;
    coder->starts[0] = 0;
}

void wz_keep_signatures(wz_layer_coder *coder, const wz_sheet *sheet) {
    const uint32_t nothing = 0;
    wz_measurement measured;
    wz_strip block;
    for (uint32_t cell = 0; cell <= sheet->mask; cell++) {
        int32_t kept_at = wz_sheet_read(sheet, &coder->picture, cell, &coder->buffer, &block);
        if (kept_at < 0) continue;
        wz_measure_strip(&block, WZ_DETAIL_GAIN_Q6, &nothing, &measured);
        sheet->signatures[kept_at] = measured.signature;
    }
}

static uint32_t change_level(const wz_layer_coder *coder, const wz_strip *block,
                             const uint32_t *kept) {
    wz_measurement measured;
    wz_measure_strip(block, WZ_DETAIL_GAIN_Q6, kept, &measured);
    uint32_t scaled = measured.distance * coder->level_scale >> coder->level_shift;
    return wz_min(wz_bit_length(scaled), LEVELS - 1);
}

/* The parity that the last block is likely to need, in sixteenths of a bit. */
static uint32_t last_cost_q4(const wz_indices *indices, const uint16_t *rates, uint32_t level) {
    const uint16_t *entry = indices->entries + indices->starts[indices->blocks - 1];
    const uint16_t *end = indices->entries + indices->starts[indices->blocks];
    uint32_t cost = rates[CLASSES + level], size = 0;
    while (entry != end) {
        uint32_t position = *entry >> 10;
        int32_t index = wz_take_index(&entry);
        if (!position) continue;
        uint32_t length = wz_bit_length((uint32_t)(index < 0 ? -index : index));
        cost += rates[4u * (position >= 10) + 4u * (position >= 28) + wz_min(length, 4) - 1];
        size += 2 + length;
    }
    return cost + size * rates[CLASSES + LEVELS + level];
}

/* Sets the planes, and returns the codeword's label bits. */
static uint32_t lay_out(wz_indices *indices) {
    uint32_t bits = 0;
    for (uint32_t band = 0; band < WZ_BANDS; band++) {
        uint32_t span = indices->tallies[band].first;
        indices->planes[band] = (uint8_t)wz_bit_length(span);
        bits += indices->planes[band] * (uint32_t)(wz_band_start[band + 1] - wz_band_start[band]);
    }
    return bits * indices->blocks;
}

static uint32_t whole_syndrome(uint32_t label_bits) {
    uint32_t slots = label_bits ? wz_min(label_bits, WZ_MAX_CODEWORD_BITS) : 1;
    return wz_syndrome_length[wz_bit_length((slots - 1) | 31)];
}

static uint32_t wanted_bits(const wz_layer_coder *coder, uint32_t cost_q4) {
    return (cost_q4 * coder->strength_q4 >> 8) + MARGIN_BITS;
}

static bool parity_fits(wz_layer_coder *coder, uint32_t cost_q4, int32_t room) {
    uint32_t total = lay_out(&coder->indices), length = whole_syndrome(total);
    uint32_t bits = wanted_bits(coder, cost_q4);
    if (total > WHOLE_UP_TO && (total > WZ_MAX_CODEWORD_BITS || bits > length)) return false;
    return (int32_t)(PARITY_HEADER_BITS + wz_min(bits, length)) <= room;
}

static void copy_tallies(wz_tally *to, const wz_tally *from) {
    for (uint32_t band = 0; band < WZ_BANDS; band++)
        wz_put_two(&to, from[band].first, from[band].second);
}

/* Quantises as many blocks as the packet has room for, writes the runs of those that are skipped,
 * and returns their cost. */
static uint32_t gather(wz_layer_coder *coder, const wz_sheet *sheet, wz_part part,
                       wz_writer *writer) {
    wz_indices *indices = &coder->indices;
    bool between = part >= WZ_TEMPORAL;
    uint32_t cost_q4 = 0, run = 0;
    wz_writer counter = {0, 0, 0};
    wz_plain_contexts contexts;
    wz_start_plain(&contexts);
    uint32_t *cell = &coder->cell;
    for (; coder->place < sheet->blocks; *cell = (*cell + sheet->stride) & sheet->mask) {
        wz_strip block;
        int32_t kept_at = wz_sheet_read(sheet, &coder->picture, *cell, &coder->buffer, &block);
        if (kept_at < 0) continue;
        uint32_t level = between ? change_level(coder, &block, sheet->signatures + kept_at) : 0;
        if (between && !level) {
            coder->place++, run++;
            continue;
        }
        uint32_t rank = indices->blocks;
        if (rank == WZ_LAYER_BLOCKS) break;
        if (coder->starts[rank] > WZ_LAYER_ENTRIES - WZ_MAX_BLOCK_ENTRIES) break;

        wz_tally before[WZ_BANDS];
        wz_coefficients coefficients;
        copy_tallies(before, indices->tallies);
        wz_transform(block.samples, block.stride, coder->quantiser.zones, &coefficients);
        wz_quantise(&coder->quantiser, &coefficients, indices);
        uint32_t more_q4 = cost_q4 + last_cost_q4(indices, layer_rates[part], level);
        int32_t room = (int32_t)(writer->limit - writer->bits) - 1;
        if (between) room -= (int32_t)(2 * wz_bit_length(run + 1) + LAST_RUN_BITS);
        if (coder->stored) wz_put_plain_block(indices, rank, 0, WZ_BANDS - 1, &contexts, &counter);
        bool fits =
            coder->stored ? (int32_t)counter.bits <= room : parity_fits(coder, more_q4, room);
        if (rank && !fits) {
            indices->blocks = rank;
            copy_tallies(indices->tallies, before);
            break;
        }
        if (between) wz_put_golomb(writer, run, 0);
        cost_q4 = more_q4, run = 0;
        coder->place++;
    }
    if (between) wz_put_golomb(writer, run, 0);
    return cost_q4;
}

/* Returns false, with nothing written, if that would take over `most` bits. */
static bool put_plain(const wz_indices *indices, uint32_t most, wz_writer *writer) {
    uint32_t start = writer->bits;
    wz_plain_contexts contexts;
    wz_start_plain(&contexts);
    wz_put(writer, 1, 1);
    for (uint32_t rank = 0; rank < indices->blocks; rank++)
        wz_put_plain_block(indices, rank, 0, WZ_BANDS - 1, &contexts, writer);
    if (writer->bits - start - 1 <= most && writer->bits <= writer->limit) return true;
    writer->bits = start;
    return false;
}

static void put_parity(wz_layer_coder *coder, uint32_t bits, wz_writer *writer) {
    wz_put(writer, 0, 1);
    for (uint32_t band = 0; band < WZ_BANDS; band++)
        wz_put(writer, coder->indices.planes[band], PLANES_BITS);
    bits += -(writer->bits + CHECK_BITS + bits) & 7; /* what would be padding */
    wz_put_codeword(&coder->slots, &coder->indices, 0, WZ_BANDS - 1, CHECK_BITS, bits, writer);
}

bool wz_code_part(wz_layer_coder *coder, const wz_sheet *sheet, wz_part part, wz_writer *writer) {
    wz_indices *indices = &coder->indices;
    wz_clear_indices(indices);
    uint8_t *span = writer->data + (writer->bits >> 3);
    uint32_t first = coder->place;
    wz_put(writer, 0, 32);
    uint32_t bits = wanted_bits(coder, gather(coder, sheet, part, writer));
    bits = wz_min(bits, whole_syndrome(lay_out(indices)));
    wz_store_big_endian(span, first << 16 | (coder->place - first));

    /* The plain code cannot fail, which is worth a sixteenth more. Next to a base it is seldom
     * that short, unless the parity has been strengthened. */
    uint32_t most = coder->stored ? writer->limit : PARITY_HEADER_BITS + bits + (bits >> 4);
    bool may_be_plain = coder->stored || part >= WZ_TEMPORAL || coder->strength_q4 > 16;
    if (!(may_be_plain && put_plain(indices, most, writer))) put_parity(coder, bits, writer);
    if (coder->place < sheet->blocks) return false;
    coder->place = coder->cell = 0;
    return true;
}
