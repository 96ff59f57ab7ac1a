#include "bits.h"

void wz_put_short(wz_writer *writer, uint32_t value, uint32_t count) {
    uint32_t start = writer->bits, used = start & 7;
    writer->bits = start + count;
    if (start < writer->limit) {
        uint8_t *byte = writer->data + (start >> 3);
        uint32_t kept = (uint32_t)(*byte & 0xFF00u >> used) << 24;
        wz_store_big_endian(byte, kept | value << (32 - used - count));
    }
}

void wz_put(wz_writer *writer, uint32_t value, uint32_t count) {
    if (count > WZ_MAX_PUT) {
        wz_put_short(writer, value >> 16, count - 16);
        wz_put_short(writer, value & 0xFFFF, 16);
    } else if (count) {
        wz_put_short(writer, value, count);
    }
}

void wz_put_golomb(wz_writer *writer, uint32_t value, uint32_t order) {
    uint32_t word = value + (1u << order), length = wz_bit_length(word);
    wz_put(writer, 0, length - 1 - order);
    wz_put(writer, word, length);
}

void wz_put_bits(wz_writer *writer, const uint8_t *data, uint32_t first, uint32_t count) {
    wz_reader reader = {data, first, first + count, false};
    for (uint32_t step; (step = wz_min(count, 24)); count -= step)
        wz_put_short(writer, wz_get(&reader, step), step);
}

uint32_t wz_writer_finish(wz_writer *writer) {
    wz_put(writer, 0, -writer->bits & 7);
    return writer->bits >> 3;
}

uint32_t wz_get(wz_reader *reader, uint32_t count) {
    uint32_t start = reader->bits, end = start + count, window = 0;
    if (end > reader->limit) {
        reader->failed = true;
        return 0;
    }
    for (uint32_t bit = start & ~7u; bit < end; bit += 8)
        window = window << 8 | reader->data[bit >> 3];
    reader->bits = end;
    return window >> (-end & 7) & ((1u << count) - 1);
}

uint32_t wz_get_golomb(wz_reader *reader, uint32_t order, uint32_t largest) {
    uint32_t length = order;
    while (!wz_get(reader, 1)) {
        if (reader->failed || ++length > 23) {
            reader->failed = true;
            return 0;
        }
    }
    uint32_t value = (1u << length | wz_get(reader, length)) - (1u << order);
    if (value > largest) reader->failed = true;
    return value;
}
