#include "syndrome.h"

#include "../common/bytes.h"
#include "../common/thumb.h"

/* Clears the slots for `total` label bits. */
static void start(wz_syndrome *syndrome, wz_slots *slots, uint32_t total,
                          wz_scattering *plan) {
    uint32_t log2_slots = wz_bit_length((total - 1) | 31);
    syndrome->length = wz_syndrome_length[log2_slots];
    plan->log2_slots = log2_slots;
    plan->words = slots->words;
    wz_polar_clear(slots, 1u << (log2_slots - 5));
}

/* Transforms the slots, and leaves the queues of tables.h at their front. */
static void finish(wz_syndrome *syndrome, wz_slots *slots, const wz_scattering *plan) {
    uint32_t words = 1u << (plan->log2_slots - 5), *queues = slots->words;
    wz_polar_transform(slots, words);
    uint32_t count = wz_min(words, WZ_QUEUES_IN_PLACE);
    for (uint32_t word = count; word < words; word += wz_queue_steps[count++ - WZ_QUEUES_IN_PLACE])
        queues[count] = queues[word];
    for (const uint8_t *swap = wz_queue_swaps; swap[0] < count; swap += 2) {
        uint32_t two = queues[swap[0]] >> swap[1];
        queues[swap[0]] ^= 3 * ((two ^ two >> 1) & 1) << swap[1];
    }
    syndrome->queues = (uint16_t)count;
    syndrome->bytes_read = 0;
    syndrome->next = 0;
}

void wz_build_packed(wz_syndrome *syndrome, wz_slots *slots, const uint8_t *packed,
                             uint32_t blocks, const uint8_t *planes, const wz_codeword *codeword) {
    wz_scattering plan;
    wz_lay_out_labels(planes, codeword, &plan);
    uint32_t own = wz_divide(blocks + codeword->pieces - 1 - codeword->piece, codeword->pieces);
    start(syndrome, slots, own * plan.block_bits, &plan);
    syndrome->check = wz_scatter_packed(packed, own, codeword, &plan);
    finish(syndrome, slots, &plan);
}

/* Returns `bits` with one more, from turn `turn` of the order. That moves on for each turn of a
 * queue that this codeword lacks. */
WZ_INLINE uint32_t take_bit(const uint8_t **order, uint32_t turn, uint32_t *queues, uint32_t count,
                            uint32_t bits) {
#if WZ_THUMB == 2
    /* A load steps its pointer on for free, so here the order moves, and the turn does not. */
    uint32_t queue, word;
    *order += turn;
    __asm__ volatile(
        "1: ldrb %[queue], [%[order]], #1\n cmp %[queue], %[count]\n bhs 1b\n"
        "ldr %[word], [%[queues], %[queue], lsl #2]\n lsrs %[word], #1\n adcs %[bits], %[bits]\n"
        "str %[word], [%[queues], %[queue], lsl #2]"
        : [queue] "=&r"(queue), [word] "=&l"(word), [bits] "+l"(bits), [order] "+r"(*order)
        : [queues] "r"(queues), [count] "r"(count)
        : "cc", "memory");
    *order -= turn + 1;
    return bits;
#else
    uint32_t queue = (*order)[turn];
    while (WZ_RARELY(queue >= count)) {
        ++*order;
        WZ_OPAQUE(*order);
        queue = (*order)[turn];
    }
    return wz_shift_across(queues + queue, bits);
#endif
}

WZ_NOINLINE void take_bytes(wz_syndrome *syndrome, wz_slots *slots, uint8_t *out, uint32_t bytes) {
    const uint8_t *order = wz_syndrome_order + syndrome->next;
    uint32_t *queues = slots->words, count = syndrome->queues, byte = 0;
    for (const uint8_t *end = out + bytes; out != end; order += 8) {
        byte = take_bit(&order, 0, queues, count, byte);
        byte = take_bit(&order, 1, queues, count, byte);
        byte = take_bit(&order, 2, queues, count, byte);
        byte = take_bit(&order, 3, queues, count, byte);
        byte = take_bit(&order, 4, queues, count, byte);
        byte = take_bit(&order, 5, queues, count, byte);
        byte = take_bit(&order, 6, queues, count, byte);
        byte = take_bit(&order, 7, queues, count, byte);
        *out++ = (uint8_t)byte;
    }
    syndrome->next = (uint16_t)(order - wz_syndrome_order);
}

void wz_read_syndrome(wz_syndrome *syndrome, wz_slots *slots, uint32_t offset, uint8_t *out,
                      uint32_t count) {
    uint32_t length = (syndrome->length + 7) >> 3;
    uint32_t filled = wz_min(count, length - wz_min(offset, length));
    /* The bytes before the offset have to leave the queues too, and pass through `out`. */
    while (filled && syndrome->bytes_read < offset + filled) {
        uint32_t before = offset - syndrome->bytes_read;
        uint32_t step = before ? wz_min(before, filled) : filled;
        take_bytes(syndrome, slots, out, step);
        syndrome->bytes_read += step;
    }
    wz_clear(out + filled, count - filled);
}

static uint32_t take_bits(wz_syndrome *syndrome, wz_slots *slots, uint32_t count) {
    const uint8_t *order = wz_syndrome_order + syndrome->next;
    uint32_t bits = 0;
    for (; count; count--, order++)
        bits = take_bit(&order, 0, slots->words, syndrome->queues, bits);
    syndrome->next = (uint16_t)(order - wz_syndrome_order);
    return bits;
}

void wz_put_codeword(wz_slots *slots, const wz_indices *indices, uint32_t first_band,
                     uint32_t last_band, uint32_t check_bits, uint32_t count, wz_writer *writer) {
    wz_codeword codeword;
    codeword.pieces = 1;
    codeword.piece = 0;
    codeword.first_band = first_band;
    codeword.last_band = last_band;
    wz_scattering plan;
    wz_lay_out_labels(indices->planes, &codeword, &plan);
    uint32_t total = indices->blocks * plan.block_bits;
    if (!total || total > WZ_MAX_CODEWORD_BITS || check_bits > writer->limit - writer->bits) return;
    wz_syndrome syndrome;
    start(&syndrome, slots, total, &plan);
    wz_scatter(indices, &codeword, &plan);
    finish(&syndrome, slots, &plan);
    uint32_t check = 0;
    for (uint32_t band = first_band; band <= last_band; band++)
        check += indices->tallies[band].second;
    wz_put(writer, check >> (32 - check_bits), check_bits);
    count = wz_min(wz_min(count, syndrome.length), writer->limit - writer->bits);
    for (uint32_t step; (step = wz_min(count, 8 - (writer->bits & 7))); count -= step) {
        if (step == 8) {
            take_bytes(&syndrome, slots, writer->data + (writer->bits >> 3), count >> 3);
            writer->bits += step = count & ~7u;
        } else {
            wz_put(writer, take_bits(&syndrome, slots, step), step);
        }
    }
}
