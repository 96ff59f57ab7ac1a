/* Serial framing: CRC-16 and COBS. Its interface is public, in wzcam.h. */
#include "../wzcam.h"
#include "crc.h"

#define FULL_GROUP 255

size_t wzcam_frame_packet(uint8_t *out, const uint8_t *packet, size_t length) {
    const uint8_t *end = packet + length;
    uint8_t trailer[2], *code = out + 1, *next = out + 2;
    uint32_t crc = WZ_CRC16_START;
    for (;;) {
        if (packet == end) {
            if (end == trailer + 2) break;
            trailer[0] = (uint8_t)(crc >> 8);
            trailer[1] = (uint8_t)crc;
            packet = trailer;
            end = trailer + 2;
        }
        /* One bound for both the end of the data and a full group. */
        const uint8_t *stop =
            packet + wz_min((uint32_t)(end - packet), (uint32_t)(code + FULL_GROUP - next));
        for (uint32_t words = (uint32_t)(stop - packet - 1) >> 2; words; words--) {
            uint32_t word = wz_load_big_endian(packet);
            if ((word - 0x01010101) & ~word & 0x80808080) break; /* it has a zero */
            crc = wz_crc16_word(crc, word);
            wz_store_big_endian(next, word);
            packet += 4, next += 4;
        }
        uint32_t byte;
        do {
            byte = *packet++;
            crc = wz_crc16_step(crc, byte);
            *next++ = (uint8_t)byte;
        } while (byte && packet != stop);
        if (!byte) next--;
        if (!byte || next == code + FULL_GROUP) {
            *code = (uint8_t)(next - code);
            code = next++;
        }
    }
    *code = (uint8_t)(next - code);
    *out = *next++ = 0;
    return (size_t)(next - out);
}

static void restart(wzcam_deframer *deframer) {
    deframer->length = 0;
    deframer->crc = WZ_CRC16_START;
    deframer->group = deframer->left = 0;
}

WZ_COLD void wzcam_deframer_setup(wzcam_deframer *deframer, uint8_t *buffer, size_t size) {
    deframer->buffer = buffer;
    deframer->size = (uint32_t)size;
    restart(deframer);
}

WZ_COLD int32_t wzcam_deframe(wzcam_deframer *deframer, uint8_t byte) {
    if (!byte) {
        if (!deframer->group) return WZCAM_DEFRAME_MORE;
        /* The CRC of a packet and its own CRC is zero. */
        bool whole = !deframer->left && deframer->length >= 2 && !deframer->crc;
        int32_t result = whole ? (int32_t)deframer->length - 2 : WZCAM_DEFRAME_BAD;
        restart(deframer);
        return result;
    }
    if (deframer->left) {
        deframer->left--;
    } else {
        bool implies_zero = deframer->group && deframer->group != FULL_GROUP;
        deframer->group = byte;
        deframer->left = byte - 1;
        if (!implies_zero) return WZCAM_DEFRAME_MORE;
        byte = 0;
    }
    if (deframer->length < deframer->size) deframer->buffer[deframer->length] = byte;
    if (deframer->length < INT32_MAX) deframer->length++;
    deframer->crc = (uint16_t)wz_crc16_step(deframer->crc, byte);
    return WZCAM_DEFRAME_MORE;
}
