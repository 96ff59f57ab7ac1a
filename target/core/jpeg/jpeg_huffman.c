#include "jpeg_huffman.h"

#ifndef WZCAM_NO_JPEG

#include <stddef.h>

#include "jpeg_tables.h"

#define END_OF_BLOCK 0x00
#define SIXTEEN_ZEROS 0xF0
#define LONGEST_LOOKUP_VALUE 6 /* bits */
#define MOST_STRAY_BYTES 4 /* some webcams leave a few before a marker */
#define BAD_SYMBOL (-1)

uint32_t wz_huffman_bytes(const uint8_t counts[16]) {
    uint32_t bytes = 16;
    for (uint32_t i = 0; i < 16; i++) bytes += counts[i];
    return bytes;
}

/* Returns a symbol's advance, shifted as in a lookup, or BAD_SYMBOL. */
static int32_t advance_of(const wz_huffman *table, uint32_t symbol) {
    uint32_t size = symbol & 15;
    if (table->is_dc) return symbol <= 11 ? 1 << 4 : BAD_SYMBOL;
    if (symbol == END_OF_BLOCK) return 0;
    if (size > 10 || (!size && symbol != SIXTEEN_ZEROS)) return BAD_SYMBOL;
    return (int32_t)(symbol & 0xF0) + (1 << 4);
}

/* Values that start with a 0 bit are the negative ones. */
static int32_t value_of(uint32_t bits, uint32_t size) {
    return (int32_t)bits - (2 * bits >> size ? 0 : (1 << size) - 1);
}

/* Fills the 2^spare lookups that start with one code, and returns where the next code's start. */
static int16_t *fill_lookups(const wz_huffman *table, int16_t *out, uint32_t symbol,
                             uint32_t length, uint32_t spare) {
    int32_t advance = advance_of(table, symbol);
    uint32_t size = symbol & 15;
    bool whole = advance != BAD_SYMBOL && size <= wz_min(spare, LONGEST_LOOKUP_VALUE);
    if (!whole) size = 0;
    for (uint32_t bits = 0; !(bits >> size); bits++) {
        int32_t entry = whole ? value_of(bits, size) * 512 + advance + (int32_t)(length + size)
                              : (int32_t)length << 9;
        for (uint32_t left = 1u << (spare - size); left; left--) *out++ = (int16_t)entry;
    }
    return out;
}

static bool build(wz_huffman *table) {
    uint32_t width = table->is_dc ? WZ_DC_LOOKUP_BITS : WZ_AC_LOOKUP_BITS, code = 0, place = 0;
    int16_t *out = table->lookup;
    for (uint32_t length = 1; length <= 16; length++, code *= 2) {
        uint32_t count = table->given[length - 1];
        table->offsets[length] = (uint8_t)(place - code);
        if ((code += count) > 1u << length) return false;
        table->limits[length] = code << (16 - length);
        for (; count; count--, place++)
            if (length <= width)
                out = fill_lookups(table, out, table->given[16 + place], length, width - length);
    }
    while (out != table->lookup + (1u << width)) *out++ = (int16_t)((width + 1) << 9);
    return true;
}

const wz_huffman *wz_huffman_use(wz_huffman_tables *tables, uint32_t index, const uint8_t *given) {
    wz_huffman *table = tables->tables + index;
    if (!given) {
        given = wz_standard_huffman;
        for (uint32_t i = 0; i < index; i++) given += wz_huffman_bytes(given);
    }
    uint32_t differences = !table->lookup;
    for (uint32_t i = wz_huffman_bytes(given); i--;) {
        differences |= table->given[i] ^ given[i];
        table->given[i] = given[i];
    }
    if (!differences) return table;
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
    for (; count <= 24; count += 8) {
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
    uint32_t code = reader->bits >> 16;
    while (code >= table->limits[length])
        if (++length > 16) return reader->failed = true, 0;
    uint32_t symbol =
        table->given[16 + (uint8_t)((code >> (16 - length)) + table->offsets[length])];
    int32_t advance = advance_of(table, symbol);
    if (advance == BAD_SYMBOL) return reader->failed = true, 0;
    uint32_t size = symbol & 15;
    reader->bits <<= length;
    if ((reader->count -= (int32_t)length) < (int32_t)size) wz_jpeg_fill(reader);
    uint32_t bits = reader->bits >> 1 >> (31 - size);
    reader->bits <<= size;
    reader->count -= (int32_t)size;
    return value_of(bits, size) * 512 + advance;
}

void wz_jpeg_pass_marker(wz_jpeg_reader *reader, uint32_t marker) {
    if (reader->count < reader->made_up) reader->failed = true;
    /* Whole bytes that were read ahead may be strays too. */
    uint32_t bits = reader->bits << (reader->count & 7), strays = 0;
    for (; bits; bits <<= 8) strays += bits >> 24 && bits >> 24 != 0xFF;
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
    reader->count = reader->made_up = reader->dcs[0] = reader->dcs[1] = reader->dcs[2] = 0;
}

#endif
