#include "slice.h"

#include <stddef.h>

#define MAX_GAP 65535
#define MAX_INTERVAL_MS 0xFFFFFF

/* How many more blocks the slice is sure to hold. */
static uint32_t room_in_blocks(const wz_slicer *slicer) {
    const wz_indices *indices = &slicer->indices;
    uint32_t free_entries = indices->capacity - indices->starts[indices->blocks];
    return wz_min(free_entries / WZ_MAX_BLOCK_ENTRIES, WZ_MAX_CODED_BLOCKS - indices->blocks);
}

/* Each stage runs over a whole strip, which keeps its loop in registers. A strip is no longer
 * than `room`, so the slice cannot fill in the middle of one. */
static void code_strip(wz_slicer *slicer, wz_workspace *work, uint32_t room) {
    wz_selection *selection = &slicer->selection;
    wz_place *place = &slicer->place;
    wz_strip strip;
    uint32_t rest_of_row = selection->grid.columns[place->plane > 0] - place->column;
    strip.blocks = wz_min(rest_of_row, wz_min(room, WZ_STRIP_BLOCKS));
    wz_read_strip(&slicer->picture, place->plane, place->column, place->row, work->strip, &strip);
    wz_measure_strip(&strip, selection->signatures + place->block, work->measured);
    uint32_t decided =
        wz_select(selection, place, strip.blocks, work->measured, &work->map, &work->choice);
    const uint8_t *pick = work->choice.picks;
    for (const uint8_t *end = pick + work->choice.count; pick != end; pick++) {
        uint32_t index = *pick >> 1, settled = *pick & 1;
        const wz_quantiser *quantiser = work->quantisers + settled;
        work->check += wz_mix((place->block + index) << 14 | settled << 13);
        wz_transform(strip.samples + 8 * index, strip.stride, quantiser->zones,
                     &work->coefficients);
        work->check += wz_quantise(quantiser, &work->coefficients, &slicer->indices);
    }
    wz_place_advance(place, &selection->grid, decided);
}

void wz_clear_indices(wz_indices *indices) {
    indices->blocks = 0;
    indices->ahead_used = indices->ahead_oldest = 0;
    indices->any_wide = false;
    for (uint32_t parity = 0; parity < 2; parity++)
        for (uint32_t band = 0; band < WZ_BANDS; band++)
            indices->tallies[parity][band].first = indices->tallies[parity][band].second = 0;
}

static void put_planes(wz_slicer *slicer) {
    for (uint32_t band = 0; band < WZ_BANDS; band++) {
        const wz_tally *even = &slicer->indices.tallies[0][band];
        const wz_tally *odd = &slicer->indices.tallies[1][band];
        int32_t planes = (int32_t)wz_bit_length(even->first | odd->first);
        wz_put_golomb(&slicer->header, wz_fold_sign(planes - slicer->last_planes[band]), 0);
        slicer->indices.planes[band] = slicer->last_planes[band] = (uint8_t)planes;
    }
}

/* Codes blocks until the slice ends, and appends the rest of its header. */
static void code_slice(wz_slicer *slicer, wz_workspace *work) {
    const wz_steering *steering = &slicer->selection.steering;
    wz_quantiser_setup(&work->quantisers[0], steering->qp_changed);
    wz_quantiser_setup(&work->quantisers[1], steering->qp_settled);
    wz_map_start(&work->map, slicer->mtu);
    work->check = wz_mix(wz_mix(wz_mix(slicer->number) + slicer->time_ms) +
                         ((uint32_t)steering->qp_changed << 8 | steering->qp_settled));
    wz_clear_indices(&slicer->indices);

    uint32_t first_block = slicer->place.block, room = room_in_blocks(slicer);
    bool ends_frame;
    do {
        code_strip(slicer, work, room);
        ends_frame = slicer->place.block == slicer->selection.grid.blocks;
    } while (!ends_frame && !wz_map_full(&work->map) && (room = room_in_blocks(slicer)));

    wz_writer *header = &slicer->header;
    wz_put(header, ends_frame, 1);
    if (ends_frame)
        slicer->picture.data = NULL;
    else
        wz_put_golomb(header, slicer->place.block - first_block, 6);
    if (!steering->key) {
        wz_map_finish(&work->map);
        wz_put_bits(header, work->map.data, 0, work->map.writer.bits);
    }
    if (slicer->indices.blocks) put_planes(slicer);
    wz_put(header, work->check >> 8, 24);
}

static void take_steering(wz_steering *held, const wz_steering *given) {
    held->key = given->key;
    held->qp_changed = given->qp_changed;
    if (!given->more) return;
    held->qp_settled = given->qp_settled;
    held->near_threshold = given->near_threshold;
    held->far_threshold = given->far_threshold;
    held->settle_age = given->settle_age;
    held->refresh_log2 = given->refresh_log2;
}

void wz_code_first_slice(wz_slicer *slicer, wz_workspace *workspace, const wz_steering *steering,
                         const uint8_t *pixels, uint32_t number, uint32_t time_ms) {
    wz_writer *header = &slicer->header;
    header->bits = 0;
    take_steering(&slicer->selection.steering, steering);
    if (steering->key) {
        wz_selection_reset(&slicer->selection);
        for (uint32_t band = 0; band < WZ_BANDS; band++) slicer->last_planes[band] = 0;
        wz_put(header, slicer->number = number, 32);
        wz_put(header, slicer->time_ms = time_ms, 32);
        slicer->interval_ms = 0;
    } else {
        uint32_t missed = number - slicer->number - 1;
        uint32_t gap = missed >> 31 ? 0 : wz_min(missed, MAX_GAP);
        uint32_t elapsed_ms = time_ms - slicer->time_ms;
        bool stepped_back = elapsed_ms >> 31;
        uint32_t interval_ms = stepped_back ? 0 : wz_min(elapsed_ms, MAX_INTERVAL_MS);
        wz_put_golomb(header, gap, 0);
        wz_put_golomb(header, wz_fold_sign((int32_t)(interval_ms - slicer->interval_ms)), 1);
        slicer->number += gap + 1;
        slicer->time_ms += interval_ms;
        slicer->interval_ms = interval_ms;
        slicer->selection.tick++;
    }
    slicer->picture.data = pixels;
    slicer->place.block = slicer->place.plane = slicer->place.column = slicer->place.row = 0;
    code_slice(slicer, workspace);
}

void wz_code_next_slice(wz_slicer *slicer, wz_workspace *workspace) {
    slicer->header.bits = 0;
    code_slice(slicer, workspace);
}
