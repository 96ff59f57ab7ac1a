#include "jpeg_huffman.h"

#ifndef WZCAM_NO_JPEG

#include <stddef.h>

#include "../common/bytes.h"
#include "jpeg_tables.h"

#define END_OF_BLOCK 0x00
#define SIXTEEN_ZEROS 0xF0
#define LONGEST_LOOKUP_VALUE 7 /* bits */
#define MOST_STRAY_BYTES 4 /* some webcams leave a few before a marker */
#define BAD_SYMBOL (-1)

WZ_COLD uint32_t wz_huffman_bytes(const uint8_t counts[16]) {
    uint32_t bytes = 16;
    for (uint32_t i = 0; i < 16; i++) bytes += counts[i];
    return bytes;
}

/* Returns a symbol's advance, which is 0 at the end of a block, or BAD_SYMBOL. */
WZ_INLINE int32_t advance_of(const wz_huffman *table, uint32_t symbol) {
    uint32_t size = symbol & 15;
    if (table->is_dc) return symbol <= 11 ? 1 : BAD_SYMBOL;
    if (symbol == END_OF_BLOCK) return 0;
    if (size > 10 || (!size && symbol != SIXTEEN_ZEROS)) return BAD_SYMBOL;
    return (int32_t)(symbol >> 4) + 1;
}

/* Fills the 2^spare lookups that start with one code, and returns where the next code's start. */
static int32_t *fill_lookups(const wz_huffman *table, int32_t *out, uint32_t symbol,
                             uint32_t length, uint32_t spare) {
    int32_t advance = advance_of(table, symbol);
    uint32_t size = symbol & 15, entry = WZ_NO_COEFFICIENT | length << 8;
    if (advance == BAD_SYMBOL)
        size = 0;
    else if (size > wz_min(spare, LONGEST_LOOKUP_VALUE))
        size = 0, entry |= symbol << 24;
    else
        entry = (advance ? (uint32_t)advance << 16 : WZ_NO_COEFFICIENT) | (length + size);
    for (uint32_t bits = 0; !(bits >> size); bits++)
        for (uint32_t left = 1u << (spare - size); left; left--)
            *out++ = (int32_t)((uint32_t)wz_jpeg_value(bits, size) << 24 | entry);
    return out;
}

static bool build(wz_huffman *table) {
    uint32_t width = table->is_dc ? WZ_DC_LOOKUP_BITS : WZ_AC_LOOKUP_BITS, code = 0, place = 0;
    int32_t *out = table->lookup;
    for (uint32_t length = 1; length <= 16; length++, code *= 2) {
        uint32_t count = table->given[length - 1];
        table->offsets[length] = (uint8_t)(place - code);
        if ((code += count) > 1u << length) return false;
        table->limits[length] = code << (16 - length);
        for (; count; count--, place++)
            if (length <= width)
                out = fill_lookups(table, out, table->given[16 + place], length, width - length);
    }
    while (out != table->lookup + (1u << width))
        *out++ = (int32_t)(WZ_NO_COEFFICIENT | (width + 1) << 8);
    return true;
}

const wz_huffman *wz_huffman_use(wz_huffman_tables *tables, uint32_t index, const uint8_t *given) {
    wz_huffman *table = tables->tables + index;
    if (!given) {
        given = wz_standard_huffman;
        for (uint32_t i = 0; i < index; i++) given += wz_huffman_bytes(given);
    }
    uint32_t bytes = wz_huffman_bytes(given), same = 0;
    while (same < bytes && table->given[same] == given[same]) same++;
    if (table->lookup && same == bytes) return table;
    wz_copy(table->given, given, bytes);
    table->is_dc = !(index & 1);
    table->lookup = tables->lookups[index >> 1] + ((index & 1) << WZ_DC_LOOKUP_BITS);
    if (build(table)) return table;
    table->lookup = NULL;
    return NULL;
}

void wz_jpeg_fill(wz_jpeg_reader *reader) {
    const uint8_t *next = reader->next;
    uint32_t bits = reader->bits;
    int32_t count = reader->count;
    for (; count < 24; count += 8) {
        /* A scan's byte is never the file's last, and its 0xFF has a 0 after it. */
        if (next >= reader->last || (next[0] == 0xFF && next[1])) {
            reader->made_up += 8;
            continue;
        }
        bits |= (uint32_t)*next << (24 - count);
        next += 1 + (*next == 0xFF);
    }
    reader->next = next;
    reader->bits = bits;
    reader->count = count;
}

int32_t wz_huffman_read_long(wz_jpeg_reader *reader, const wz_huffman *table, uint32_t length) {
    if (length > WZ_DC_LOOKUP_BITS && reader->count < 16) wz_jpeg_fill(reader);
    uint32_t bits = reader->bits;
    while (bits >> 16 >= table->limits[length])
        if (++length > 16) return reader->failed = true, 0;
    uint32_t symbol =
        table->given[16 + (uint8_t)((bits >> (32 - length)) + table->offsets[length])];
    int32_t advance = advance_of(table, symbol), count = reader->count - (int32_t)length;
    if (advance == BAD_SYMBOL) return reader->failed = true, 0;
    uint32_t size = symbol & 15;
    bits <<= length;
    if (count < (int32_t)size) {
        reader->bits = bits;
        reader->count = count;
        wz_jpeg_fill(reader);
        bits = reader->bits;
        count = reader->count;
    }
    reader->bits = bits << size;
    reader->count = count - (int32_t)size;
    return wz_jpeg_value(bits >> 1 >> (31 - size), size) * 256 + advance;
}

void wz_jpeg_pass_marker(wz_jpeg_reader *reader, uint32_t marker) {
    if (reader->count < reader->made_up) reader->failed = true;
    /* Whole bytes that were read ahead may be strays too. */
    uint32_t bits = reader->bits << (reader->count & 7), strays = 0;
    for (int32_t left = reader->count >> 3; left; left--, bits <<= 8)
        strays += bits >> 24 && bits >> 24 != 0xFF;
    const uint8_t *next = reader->next;
    for (; next < reader->last && strays <= MOST_STRAY_BYTES; next++) {
        if (next[0] != 0xFF)
            strays += next[0] != 0;
        else if (next[1] && next[1] != 0xFF)
            break;
    }
    if (next < reader->last && strays <= MOST_STRAY_BYTES && next[1] == marker)
        reader->next = next + 2;
    else
        reader->failed = true;
    reader->bits = 0;
    reader->count = reader->made_up = 0;
}

#endif
