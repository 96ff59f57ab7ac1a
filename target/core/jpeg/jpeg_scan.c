#include "jpeg_scan.h"

#ifndef WZCAM_NO_JPEG

#include "../common/bytes.h"
#include "jpeg_header.h"
#include "jpeg_signature.h"

#define FIRST_RESTART 0xD0
#define END 0xD9
#define LONGEST_FILE (1u << 23) /* that a bookmark reaches; the rest counts as padding */
#define LARGEST_DC (1024 + 255) /* black, and a step of rounding */
#define MOST_DENSE_BOOKMARKS 1200 /* as many as 640x480 needs */
#define NOWHERE (~0u)

/* ---- Blocks ---- */

/* While a block is read, one word holds the count of bits in hand and the position. Both are
 * biased, so that one test finds either too few bits for a lookup, or the last position. */
#define FEW_BITS 0x80u
#define COUNT_BIAS (FEW_BITS + WZ_AC_LOOKUP_BITS - 1) /* less the count */
#define AT_END (0x80u << 16)
#define POSITION_BIAS (0x80 - 63)

typedef struct {
    uint32_t bits, state;
} window;

WZ_INLINE uint32_t biased_position(window held) { return held.state >> 16 & 0xFF; }

WZ_INLINE void take_bits(const wz_jpeg_reader *reader, window *held) {
    held->bits = reader->bits;
    held->state = (held->state & 0xFF0000) | (COUNT_BIAS - (uint32_t)reader->count);
}

WZ_INLINE void leave_bits(wz_jpeg_reader *reader, window held) {
    reader->bits = held.bits;
    reader->count = (int32_t)(COUNT_BIAS - (held.state & 0xFF));
}

/* Takes as many of the next four bytes as fit, unless one may be 0xFF. */
WZ_INLINE void refill(wz_jpeg_reader *reader, window *held) {
    const uint8_t *next = reader->next;
    uint32_t word;
    if (WZ_RARELY(reader->last - next < 4) ||
        WZ_RARELY((word = wz_load(next), word & ~(word + 0x01010101) & 0x80808080))) {
        leave_bits(reader, *held);
        wz_jpeg_fill(reader);
        take_bits(reader, held);
        return;
    }
    uint32_t count = COUNT_BIAS - (held->state & 0xFF), bytes = 3 - (count >> 3);
    held->bits |= wz_swap_bytes(word) >> count;
    held->state -= 8 * bytes;
    reader->next = next + bytes;
}

/* As wz_huffman_read_long, but quick if the lookup has the symbol and all its bits are in hand. */
WZ_NOINLINE int32_t read_past_lookup(wz_jpeg_reader *reader, const wz_huffman *table,
                                     uint32_t entry) {
    uint32_t length = entry >> 8 & 0xFF, size = entry >> 24 & 15;
    int32_t count = reader->count - (int32_t)(length + size);
    if (!size || count < 0) return wz_huffman_read_long(reader, table, length);
    uint32_t bits = reader->bits << length;
    reader->bits = bits << size;
    reader->count = count;
    return wz_jpeg_value(bits >> (32 - size), size) * 256 + (int32_t)(entry >> 28) + 1;
}

/* Leaves enough bits for the next lookup. */
WZ_INLINE int32_t read_dc(wz_jpeg_reader *reader, window *held, wz_jpeg_component *component) {
    if (reader->count < WZ_DC_LOOKUP_BITS + WZ_AC_LOOKUP_BITS) refill(reader, held);
    int32_t entry = component->dc_lookup[held->bits >> (32 - WZ_DC_LOOKUP_BITS)];
    int32_t dc = entry >> 24;
    held->bits = wz_shift_left(held->bits, (uint32_t)entry);
    held->state += (uint8_t)entry;
    if (WZ_RARELY(entry & WZ_NO_COEFFICIENT)) {
        leave_bits(reader, *held);
        dc = read_past_lookup(reader, component->dc, (uint32_t)entry) >> 8;
        if (reader->count < WZ_AC_LOOKUP_BITS) wz_jpeg_fill(reader);
        take_bits(reader, held);
    }
    dc += component->last_dc;
    if (WZ_RARELY((uint32_t)(dc * component->steps[0] + LARGEST_DC) > 2 * LARGEST_DC))
        reader->failed = true, dc = 0;
    return component->last_dc = dc;
}

/* What a block adds up to. Its tables are moved back by POSITION_BIAS, which makes them numbers and
 * no longer pointers. */
typedef struct {
    uintptr_t weights, steps, values;
    uint32_t first, second, dead_zone;
    uint8_t *next;
} tally;

WZ_INLINE void take(tally *sums, uint32_t biased, int32_t index, bool lists) {
    wz_two_words weight = wz_load_two((const void *)(sums->weights + 8 * biased));
    sums->first += (uint32_t)index * weight.first;
    sums->second += (uint32_t)index * weight.second;
    if (!lists) return;
    int32_t value = index * *(const uint8_t *)(sums->steps + biased);
    *(int32_t *)(sums->values + 4 * biased) = value;
    if (wz_jpeg_is_over(value, sums->dead_zone)) *sums->next++ = (uint8_t)(biased - POSITION_BIAS);
}

/* Returns the block's sums. */
WZ_INLINE uint64_t read_any_block(wz_jpeg_reader *reader, wz_jpeg_component *component,
                                  const wz_two_words *weights, wz_jpeg_block *out, bool lists) {
    window held = {0, POSITION_BIAS << 16};
    take_bits(reader, &held);
    int32_t index = read_dc(reader, &held, component);
    tally sums;
    sums.first = (uint32_t)index * weights->first;
    sums.second = (uint32_t)index * weights->second;
    sums.weights = (uintptr_t)weights - 8 * POSITION_BIAS;
    WZ_OPAQUE(sums.weights);
    if (lists) {
        out->values[0] = index * component->steps[0];
        out->list[0] = 0;
        sums.values = (uintptr_t)out->values - 4 * POSITION_BIAS;
        sums.next = out->list + 1;
        sums.steps = (uintptr_t)component->steps - POSITION_BIAS;
        sums.dead_zone = out->dead_zone;
    }
    const int32_t *lookup = component->ac_lookup;
    for (;;) {
        int32_t entry = lookup[held.bits >> (32 - WZ_AC_LOOKUP_BITS)];
        held.bits = wz_shift_left(held.bits, (uint32_t)entry);
        held.state += (uint32_t)entry;
        index = entry >> 24;
        if (WZ_RARELY(held.state & (AT_END | FEW_BITS))) {
            if (held.state & AT_END) {
                if (entry & WZ_NO_COEFFICIENT) {
                    if (!(entry & 0xFF00)) break;
                    leave_bits(reader, held);
                    entry = read_past_lookup(reader, component->ac, (uint32_t)entry);
                    take_bits(reader, &held);
                    if (!entry) break;
                    held.state += ((uint32_t)(uint8_t)entry << 16) - WZ_NO_COEFFICIENT;
                    index = entry >> 8;
                }
                if (held.state & AT_END) {
                    if (biased_position(held) != 63 + POSITION_BIAS) reader->failed = true;
                    take(&sums, 63 + POSITION_BIAS, index, lists);
                    break;
                }
            }
            if (held.state & FEW_BITS) refill(reader, &held);
        }
        take(&sums, biased_position(held), index, lists);
    }
    leave_bits(reader, held);
    if (lists) out->end = sums.next;
    return (uint64_t)sums.second << 32 | sums.first;
}

/* It returns two words as one number, which keeps them in registers. */
WZ_NOINLINE uint64_t weigh_block(wz_jpeg_reader *reader, wz_jpeg_component *component,
                                 const wz_two_words *weights) {
    return read_any_block(reader, component, weights, NULL, false);
}

WZ_NOINLINE uint64_t list_block(wz_jpeg_reader *reader, wz_jpeg_component *component,
                                const wz_two_words *weights, wz_jpeg_block *out) {
    return read_any_block(reader, component, weights, out, true);
}

WZ_INLINE void add_sums(wz_two_words *sums, uint64_t more) {
    sums->first += (uint32_t)more;
    sums->second += (uint32_t)(more >> 32);
}

/* ---- Bookmarks ---- */

/* From the top: 4 bits of luma's DC, the offset of the next byte, and the bits in hand; then the
 * DCs of Cr and Cb, and the rest of luma's. */
WZ_INLINE void leave_bookmark(const wz_jpeg *jpeg, wz_jpeg_bookmark *mark) {
    const wz_jpeg_reader *reader = &jpeg->reader;
    uint32_t luma = (uint32_t)jpeg->planes[0].last_dc, others = luma >> 4;
    WZ_INSERT(others, jpeg->planes[1].last_dc, 8, 12);
    WZ_INSERT(others, jpeg->planes[2].last_dc, 20, 12);
    mark->first = luma << 28 | (uint32_t)(reader->next - jpeg->file) << 5 |
                  (uint32_t)(reader->count - reader->made_up);
    mark->second = others;
}

WZ_INLINE void go_to_bookmark(wz_jpeg *jpeg, uint32_t number) {
    wz_jpeg_reader *reader = &jpeg->reader;
    uint32_t first = jpeg->bookmarks[number].first, second = jpeg->bookmarks[number].second;
    const uint8_t *at = reader->next = jpeg->file + (first << 4 >> 9);
    uint32_t count = first & 31, bits = 0;
    /* The bits in hand were the last before that byte. */
    for (uint32_t shift = 0; shift < count; shift += 8) {
        if (WZ_RARELY(!*--at) && at[-1] == 0xFF) at--;
        bits |= (uint32_t)*at << shift;
    }
    reader->bits = bits << 1 << (31 - count);
    reader->count = (int32_t)count;
    reader->made_up = 0;
    jpeg->planes[0].last_dc = (int32_t)(second << 24 | first >> 8) >> 20;
    jpeg->planes[1].last_dc = (int32_t)(second << 12) >> 20;
    jpeg->planes[2].last_dc = (int32_t)second >> 20;
    jpeg->mcu = number << jpeg->log2_marked;
    jpeg->slot = 0;
}

WZ_NOINLINE void restart_if_due(wz_jpeg *jpeg, uint32_t mcu) {
    uint32_t restarts = wz_divide(mcu, jpeg->restart_interval);
    if (restarts * jpeg->restart_interval != mcu) return;
    wz_jpeg_pass_marker(&jpeg->reader, FIRST_RESTART + ((restarts - 1) & 7));
    jpeg->planes[0].last_dc = jpeg->planes[1].last_dc = jpeg->planes[2].last_dc = 0;
}

void wz_jpeg_read_block(wz_jpeg *jpeg, wz_jpeg_component *component, uint32_t column, uint32_t row,
                        const wz_two_words *weights, wz_jpeg_block *out) {
    uint32_t across = component->across - 1u, down = component->down - 1u; /* 0 or 1 */
    uint32_t mcu = (row >> down) * jpeg->mcu_columns + (column >> across);
    uint32_t slot = component->first_slot + ((row & down) << across) + (column & across);
    if ((mcu ^ jpeg->mcu) >> jpeg->log2_marked || 16 * mcu + slot < 16 * jpeg->mcu + jpeg->slot)
        go_to_bookmark(jpeg, mcu >> jpeg->log2_marked);
    while (jpeg->mcu != mcu || jpeg->slot != slot) {
        if (jpeg->slot < jpeg->slots) {
            weigh_block(&jpeg->reader, jpeg->owners[jpeg->slot++], weights);
            continue;
        }
        jpeg->mcu++;
        jpeg->slot = 0;
        if (jpeg->restart_interval) restart_if_due(jpeg, jpeg->mcu);
    }
    jpeg->slot++;
    wz_jpeg_clear_values(out);
    add_sums(&out->sums, list_block(&jpeg->reader, component, weights, out));
}

/* ---- The first pass ---- */

/* A distance is kept as a small float: `16 * exponent + (distance >> exponent)`, rounded up. */
WZ_NOINLINE void note_distance(wz_jpeg *jpeg, uint32_t block, uint32_t first, uint32_t second) {
    uint32_t kept = jpeg->selection->signatures[block];
    uint32_t top = wz_pair_subtract(wz_jpeg_signature_pair(first), wz_bytes_02(kept));
    uint32_t bottom =
        wz_pair_subtract(wz_jpeg_signature_pair(second), wz_bytes_02(kept >> 8));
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
    wz_jpeg_component *component;
    const wz_two_words *weights; /* of a left half, if it is halved */
    uint32_t column, stride; /* in the file's plane, and from MCU to MCU */
    uint32_t columns; /* that the picture has; 0 if this row is not in it */
    uint32_t first_block; /* of the row, for luma */
    wz_two_words *sums; /* of the row, for chroma; otherwise NULL */
} slot_plan;

WZ_COLD static void plan_row(wz_jpeg *jpeg, uint32_t mcu_row, slot_plan *plan) {
    const wz_grid *grid = &jpeg->selection->grid;
    for (uint32_t slot = 0; slot < jpeg->slots; slot++, plan++) {
        const wz_jpeg_component *component = plan->component = jpeg->owners[slot];
        uint32_t plane = (component > jpeg->planes) + (uint32_t)(component > jpeg->planes + 1);
        uint32_t within = slot - component->first_slot, across = component->across - 1u;
        uint32_t row = mcu_row * component->down + (within >> across);
        plan->column = within & across;
        plan->stride = component->across;
        plan->columns = grid->columns[plane && !jpeg->halve_across];
        if (row >= grid->rows[plane && !jpeg->halve_down] || !grid->rows[plane > 0])
            plan->columns = 0;
        plan->first_block = wz_jpeg_block_at(grid, 0, row);
        plan->weights = wz_jpeg_weights(jpeg, plane, 2 * (row & jpeg->halve_down));
        plan->sums = plane ? jpeg->chroma_sums + (plane >> 1) * grid->columns[1] : NULL;
    }
}

static void start_chroma_row(wz_jpeg *jpeg) {
    wz_two_words *sums = jpeg->chroma_sums;
    for (uint32_t left = 2 * jpeg->selection->grid.columns[1]; left; left--)
        wz_put_two(&sums, WZ_GREY_SUMS, WZ_GREY_SUMS);
}

/* The row of Cr follows that of Cb, both here and among the blocks. */
static void finish_chroma_row(wz_jpeg *jpeg, uint32_t row) {
    const wz_grid *grid = &jpeg->selection->grid;
    uint32_t block = wz_jpeg_block_at(grid, 1, row);
    wz_two_words *sums = jpeg->chroma_sums;
    for (uint32_t end = block + 2 * grid->columns[1]; block != end; block++, sums++)
        note_distance(jpeg, block, sums->first, sums->second);
}

WZ_INLINE void read_mcu(wz_jpeg *jpeg, slot_plan *plan, const slot_plan *end) {
    do {
        uint32_t column = plan->column;
        plan->column += plan->stride;
        if (plan->sums) {
            uint32_t halved = jpeg->halve_across;
            const wz_two_words *weights = plan->weights + 64 * (column & halved);
            uint64_t more = weigh_block(&jpeg->reader, plan->component, weights);
            if (column < plan->columns) add_sums(plan->sums + (column >> halved), more);
        } else {
            wz_two_words sums = {WZ_GREY_SUMS, WZ_GREY_SUMS};
            add_sums(&sums, weigh_block(&jpeg->reader, plan->component, plan->weights));
            if (column < plan->columns)
                note_distance(jpeg, plan->first_block + column, sums.first, sums.second);
        }
    } while (++plan != end);
}

/* There are enough for one in every four luma blocks of whole MCUs. A small picture has more, to
 * save reading blocks that are not wanted. */
WZ_COLD static uint32_t bookmark_count(const wz_grid *grid) {
    uint32_t least = ((grid->columns[0] + 1) >> 1) * ((grid->rows[0] + 1) >> 1);
    return wz_max(least, wz_min(2 * least, MOST_DENSE_BOOKMARKS));
}

/* Every block takes two bits or more, and it stops at the MCU in which the file's run out. */
static bool read_scan(wz_jpeg *jpeg) {
    wz_jpeg_reader *reader = &jpeg->reader;
    uint32_t last_mcu = jpeg->mcu_columns * jpeg->mcu_rows - 1, down = jpeg->planes[0].down;
    uint32_t marks = bookmark_count(&jpeg->selection->grid), mcu = 0;
    for (jpeg->log2_marked = 0; last_mcu >> jpeg->log2_marked >= marks;) jpeg->log2_marked++;
    uint32_t unmarked = (1u << jpeg->log2_marked) - 1;
    wz_jpeg_bookmark *mark = jpeg->bookmarks;
    slot_plan plans[WZ_JPEG_MCU_BLOCKS];
    const slot_plan *end = plans + jpeg->slots;
    for (uint32_t row = 0; row < jpeg->mcu_rows; row++) {
        plan_row(jpeg, row, plans);
        if (!(row * down & 1)) start_chroma_row(jpeg);
        for (uint32_t stop = mcu + jpeg->mcu_columns; mcu != stop; mcu++) {
            if (jpeg->restart_interval && mcu) restart_if_due(jpeg, mcu);
            if (!(mcu & unmarked)) leave_bookmark(jpeg, mark++);
            read_mcu(jpeg, plans, end);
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
