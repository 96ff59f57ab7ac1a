#include "jpeg_scan.h"

#ifndef WZCAM_NO_JPEG

#include "../common/bytes.h"
#include "jpeg_header.h"
#include "jpeg_signature.h"

#define FIRST_RESTART 0xD0
#define END 0xD9
#define LONGEST_FILE (1u << 25) /* that a bookmark reaches; the rest counts as padding */
#define LARGEST_DC (1024 + 255) /* black, and a step of rounding */
#define NOWHERE (~0u)

/* ---- Blocks ---- */

/* The reader's bits, while they are in registers. `spare` is their count less a lookup's. */
typedef struct {
    uint32_t bits;
    int32_t spare;
} window;

WZ_INLINE window take_window(const wz_jpeg_reader *reader) {
    return (window){reader->bits, reader->count - WZ_AC_LOOKUP_BITS};
}

WZ_INLINE void leave_window(wz_jpeg_reader *reader, window held) {
    reader->bits = held.bits;
    reader->count = held.spare + WZ_AC_LOOKUP_BITS;
}

WZ_INLINE void refill(wz_jpeg_reader *reader, window *held) {
    const uint8_t *next = reader->next;
    if (WZ_RARELY(next + 1 >= reader->last || next[0] == 0xFF || next[1] == 0xFF)) {
        leave_window(reader, *held);
        wz_jpeg_fill(reader);
        *held = take_window(reader);
        return;
    }
    held->bits |= ((uint32_t)next[0] << 8 | next[1]) << (16 - WZ_AC_LOOKUP_BITS - held->spare);
    held->spare += 16;
    reader->next = next + 2;
}

/* Returns the next coefficient as a lookup gives it; one with no advance ends the block. */
WZ_INLINE int32_t read_coefficient(wz_jpeg_reader *reader, window *held, const int16_t *lookup,
                                   uint32_t width, const wz_huffman *const *table) {
    if (held->spare < 0) refill(reader, held);
    int32_t entry = lookup[held->bits >> (32 - width)];
    held->bits <<= entry & 15;
    held->spare -= entry & 15;
    if (!WZ_RARELY(!(entry & WZ_ADVANCE_MASK) && entry >> 9)) return entry;
    leave_window(reader, *held);
    entry = wz_huffman_read_long(reader, *table, (uint32_t)entry >> 9);
    *held = take_window(reader);
    return entry;
}

/* The same loop serves three ends. Whichever of `sums` and `list` is NULL is a constant. */
WZ_INLINE int32_t *read_any_block(wz_jpeg *jpeg, uint32_t plane, const wz_two_words *weights,
                                  wz_two_words *sums, int32_t *list, bool weighs, bool lists) {
    wz_jpeg_reader *reader = &jpeg->reader;
    const wz_jpeg_component *component = jpeg->planes + plane;
    window held = take_window(reader);
    int32_t dc = reader->dcs[plane];
    dc += read_coefficient(reader, &held, component->dc->lookup, WZ_DC_LOOKUP_BITS,
                           &component->dc) >> 9;
    if (WZ_RARELY((uint32_t)(dc * component->steps[0] + LARGEST_DC) > 2 * LARGEST_DC))
        reader->failed = true, dc = 0;
    reader->dcs[plane] = dc;
    uint32_t first = 0, second = 0, offset = 0; /* `offset` is 8 times the position */
    if (weighs) {
        first = sums->first + (uint32_t)dc * weights->first;
        second = sums->second + (uint32_t)dc * weights->second;
    }
    if (lists) *list++ = dc * 512;
    const int16_t *lookup = component->ac->lookup;
    do {
        int32_t entry = read_coefficient(reader, &held, lookup, WZ_AC_LOOKUP_BITS, &component->ac);
        if (!(entry & WZ_ADVANCE_MASK)) break;
        offset += (entry & WZ_ADVANCE_MASK) >> 1;
        if (WZ_RARELY(offset > 8 * 63)) {
            reader->failed = true;
            break;
        }
        if (weighs) {
            wz_two_words weight = wz_load_two((const void *)((const uint8_t *)weights + offset));
            first += (uint32_t)(entry >> 9) * weight.first;
            second += (uint32_t)(entry >> 9) * weight.second;
        }
        if (lists) *list++ = (entry & ~511) | (int32_t)offset;
    } while (offset != 8 * 63);
    leave_window(reader, held);
    if (weighs) sums->first = first, sums->second = second;
    return list;
}

WZ_NOINLINE void skip_block(wz_jpeg *jpeg, uint32_t plane) {
    read_any_block(jpeg, plane, NULL, NULL, NULL, false, false);
}

WZ_NOINLINE void weigh_block(wz_jpeg *jpeg, uint32_t plane, const wz_two_words *weights,
                             wz_two_words *sums) {
    read_any_block(jpeg, plane, weights, sums, NULL, true, false);
}

/* ---- Bookmarks ---- */

static void leave_bookmark(const wz_jpeg *jpeg, wz_jpeg_bookmark *mark) {
    const wz_jpeg_reader *reader = &jpeg->reader;
    const uint8_t *at = reader->next;
    int32_t unread = reader->count - reader->made_up;
    for (; unread > 0; unread -= 8) at -= 1 + (!at[-1] && at[-2] == 0xFF);
    uint32_t bit = (uint32_t)(8 * (at - jpeg->file) - unread), luma = (uint32_t)reader->dcs[0];
    mark->first = bit | luma << 28;
    mark->second = (uint32_t)reader->dcs[2] << 20 | ((uint32_t)reader->dcs[1] & 0xFFF) << 8 |
                   (luma >> 4 & 0xFF);
}

static void go_to_bookmark(wz_jpeg *jpeg, uint32_t number) {
    wz_jpeg_reader *reader = &jpeg->reader;
    uint32_t first = jpeg->bookmarks[number].first, second = jpeg->bookmarks[number].second;
    reader->next = jpeg->file + (first << 4 >> 7);
    reader->bits = 0;
    reader->count = reader->made_up = 0;
    wz_jpeg_fill(reader);
    reader->bits <<= first & 7;
    reader->count -= (int32_t)(first & 7);
    reader->dcs[0] = (int32_t)(second << 24 | first >> 8) >> 20;
    reader->dcs[1] = (int32_t)(second << 12) >> 20;
    reader->dcs[2] = (int32_t)second >> 20;
    jpeg->mcu = number << jpeg->log2_marked;
    jpeg->slot = 0;
}

/* Moves on from the end of an MCU that is not the last. */
WZ_INLINE void next_mcu(wz_jpeg *jpeg) {
    uint32_t interval = jpeg->restart_interval, mcu = ++jpeg->mcu;
    if (!interval) return;
    uint32_t restarts = wz_divide(mcu, interval);
    if (restarts * interval == mcu)
        wz_jpeg_pass_marker(&jpeg->reader, FIRST_RESTART + ((restarts - 1) & 7));
}

int32_t *wz_jpeg_read_block(wz_jpeg *jpeg, uint32_t plane, uint32_t column, uint32_t row,
                            const wz_two_words *weights, wz_two_words *sums, int32_t list[64]) {
    const wz_jpeg_component *component = jpeg->planes + plane;
    uint32_t across = component->across - 1u, down = component->down - 1u; /* 0 or 1 */
    uint32_t mcu = (row >> down) * jpeg->mcu_columns + (column >> across);
    uint32_t slot = component->first_slot + ((row & down) << across) + (column & across);
    if ((mcu ^ jpeg->mcu) >> jpeg->log2_marked || 16 * mcu + slot < 16 * jpeg->mcu + jpeg->slot)
        go_to_bookmark(jpeg, mcu >> jpeg->log2_marked);
    for (uint32_t at = jpeg->slot;; at = 0) {
        for (uint32_t stop = jpeg->mcu == mcu ? slot : jpeg->slots; at < stop; at++)
            skip_block(jpeg, jpeg->plane_of[at]);
        if (jpeg->mcu == mcu) break;
        next_mcu(jpeg);
    }
    jpeg->slot = slot + 1;
    return read_any_block(jpeg, plane, weights, sums, list, true, true);
}

/* ---- The first pass ---- */

/* A distance is kept as a small float: `16 * exponent + (distance >> exponent)`, rounded up. */
WZ_INLINE void note_distance(wz_jpeg *jpeg, uint32_t block, const wz_two_words *sums) {
    uint32_t kept = jpeg->selection->signatures[block];
    uint32_t top = wz_pair_subtract(wz_jpeg_signature_pair(sums->first), wz_bytes_02(kept));
    uint32_t bottom =
        wz_pair_subtract(wz_jpeg_signature_pair(sums->second), wz_bytes_02(kept >> 8));
    uint32_t distance = (uint32_t)wz_dot_add(top, top, wz_dot(bottom, bottom));
    if (distance >= 32) {
        uint32_t exponent = 27 - wz_leading_zeros(distance);
        distance = 16 * exponent + ((distance - 1) >> exponent) + 1;
    }
    jpeg->distances[block] = (uint8_t)distance;
}

void wz_jpeg_measure(const wz_jpeg *jpeg, const wz_place *place, uint32_t blocks,
                     wz_measurement *out) {
    const uint8_t *kept = jpeg->distances + place->column +
                          wz_jpeg_block_at(&jpeg->selection->grid, place->plane, place->row);
    for (const uint8_t *end = kept + blocks; kept != end; kept++, out++)
        out->distance = *kept < 32 ? *kept : ((*kept & 15u) + 16) << ((*kept >> 4) - 1);
}

/* What to do with one of an MCU's blocks, all along a row of MCUs. */
typedef struct {
    uint32_t plane, column, stride; /* its column in the file's plane, and from MCU to MCU */
    uint32_t columns; /* that the picture has; 0 if this row is not in it */
    uint32_t first_block; /* luma: of the row */
    const wz_two_words *weights; /* chroma: of the left half */
    wz_two_words *sums; /* chroma: of the row */
} slot_plan;

WZ_COLD static void plan_row(wz_jpeg *jpeg, uint32_t mcu_row, slot_plan *plan) {
    const wz_grid *grid = &jpeg->selection->grid;
    for (uint32_t slot = 0; slot < jpeg->slots; slot++, plan++) {
        uint32_t plane = plan->plane = jpeg->plane_of[slot];
        const wz_jpeg_component *component = jpeg->planes + plane;
        uint32_t within = slot - component->first_slot, across = component->across - 1u;
        uint32_t row = mcu_row * component->down + (within >> across);
        plan->column = within & across;
        plan->stride = component->across;
        plan->columns = grid->columns[plane && !jpeg->halve_across];
        if (row >= grid->rows[plane && !jpeg->halve_down] || !grid->rows[plane > 0])
            plan->columns = 0;
        plan->first_block = wz_jpeg_block_at(grid, 0, row);
        plan->weights = wz_jpeg_weights(jpeg, plane, 2 * (row & jpeg->halve_down));
        plan->sums = jpeg->chroma_sums + (plane >> 1) * grid->columns[1];
    }
}

static void start_chroma_row(wz_jpeg *jpeg) {
    wz_two_words *sums = jpeg->chroma_sums;
    for (uint32_t left = 2 * jpeg->selection->grid.columns[1]; left; left--, sums++)
        sums->first = sums->second = WZ_GREY_SUMS;
}

/* The row of Cr follows that of Cb, both here and among the blocks. */
static void finish_chroma_row(wz_jpeg *jpeg, uint32_t row) {
    const wz_grid *grid = &jpeg->selection->grid;
    uint32_t first = wz_jpeg_block_at(grid, 1, row);
    for (uint32_t i = 0; i < 2 * grid->columns[1]; i++)
        note_distance(jpeg, first + i, jpeg->chroma_sums + i);
}

WZ_INLINE void read_mcu(wz_jpeg *jpeg, slot_plan *plan, const slot_plan *end) {
    for (; plan != end; plan++) {
        uint32_t column = plan->column;
        plan->column += plan->stride;
        if (column >= plan->columns) {
            skip_block(jpeg, plan->plane);
        } else if (plan->plane) {
            uint32_t halved = jpeg->halve_across;
            weigh_block(jpeg, plan->plane, plan->weights + 64 * (column & halved),
                        plan->sums + (column >> halved));
        } else {
            wz_two_words sums = {WZ_GREY_SUMS, WZ_GREY_SUMS};
            weigh_block(jpeg, 0, jpeg->weights[0], &sums);
            note_distance(jpeg, plan->first_block + column, &sums);
        }
    }
}

/* Every block takes two bits or more, and it stops at the MCU in which the file's run out. */
static bool read_scan(wz_jpeg *jpeg) {
    wz_jpeg_reader *reader = &jpeg->reader;
    uint32_t down = jpeg->planes[0].down, unmarked = (1u << jpeg->log2_marked) - 1;
    wz_jpeg_bookmark *mark = jpeg->bookmarks;
    slot_plan plans[WZ_JPEG_MCU_BLOCKS];
    jpeg->mcu = 0;
    for (uint32_t row = 0; row < jpeg->mcu_rows; row++) {
        plan_row(jpeg, row, plans);
        if (!(row * down & 1)) start_chroma_row(jpeg);
        for (uint32_t column = 0; column < jpeg->mcu_columns; column++) {
            if (row | column) next_mcu(jpeg);
            if (!(jpeg->mcu & unmarked)) leave_bookmark(jpeg, mark++);
            read_mcu(jpeg, plans, plans + jpeg->slots);
            if (reader->failed || reader->count < reader->made_up) return false;
        }
        if (down == 2 || row & 1 || row + 1 == jpeg->mcu_rows)
            finish_chroma_row(jpeg, row * down >> 1);
    }
    wz_jpeg_pass_marker(reader, END);
    jpeg->length = (uint32_t)(reader->next - jpeg->file);
    jpeg->mcu = NOWHERE;
    return !reader->failed;
}

WZ_COLD wzcam_status wz_jpeg_open(wz_jpeg *jpeg, const wz_picture *picture, const uint8_t *file,
                                  size_t size, uint32_t gain_q6) {
    wzcam_status status = WZCAM_JPEG_DAMAGED;
    if (file && size) {
        jpeg->file = file;
        jpeg->length = size < LONGEST_FILE ? (uint32_t)size : LONGEST_FILE;
        wz_clear(&jpeg->reader, sizeof jpeg->reader);
        jpeg->reader.last = file + jpeg->length - 1;
        status = wz_jpeg_read_header(jpeg, picture);
    }
    if (!status) {
        wz_jpeg_weigh(jpeg, gain_q6);
        if (read_scan(jpeg)) return WZCAM_OK;
        status = WZCAM_JPEG_DAMAGED;
    }
    jpeg->bad_frames++;
    return status;
}

/* ---- Memory ---- */

/* One for every four luma blocks of whole MCUs. */
static uint32_t bookmark_count(const wz_grid *grid) {
    return ((grid->columns[0] + 1) >> 1) * ((grid->rows[0] + 1) >> 1);
}

WZ_COLD uint32_t wz_jpeg_extra_bytes(const wz_grid *grid) {
    return 8 * (bookmark_count(grid) + 2 * grid->columns[1]) + ((grid->blocks + 7) & ~7u);
}

WZ_COLD void wz_jpeg_setup(wz_jpeg *jpeg, wz_selection *selection) {
    jpeg->selection = selection;
    jpeg->bookmarks = (void *)(jpeg + 1);
    jpeg->chroma_sums = jpeg->bookmarks + bookmark_count(&selection->grid);
    jpeg->distances = (void *)(jpeg->chroma_sums + 2 * selection->grid.columns[1]);
}

#endif
