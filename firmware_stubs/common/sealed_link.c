#include "sealed_link.h"

#include <stdlib.h>
#include <string.h>

#include "wzcam_config.h"

#if WZCAM_KEYED
_Static_assert(sizeof WZCAM_KEY == 2 * WZCAM_KEY_BYTES + 1, "WZCAM_KEY must have 64 digits");

/* What wzcam_seal_wrap asks for, though the packets that it makes fit the MTU. */
#define SEALING_ROOM (WZCAM_MTU - WZCAM_SEAL_DATA_OVERHEAD + WZCAM_SEAL_OVERHEAD)

static const stream_link *inner;
static wzcam_seal seal;
static wzcam_deframer deframer;
static uint8_t incoming[WZCAM_MTU + 2]; /* with the CRC of a serial line */

static void sealed_write(const uint8_t *packet, size_t length) {
    static uint8_t line[WZCAM_FRAMED_SIZE(SEALING_ROOM)];
    uint8_t *sealed = line + sizeof line - SEALING_ROOM;
    length = wzcam_seal_wrap(&seal, sealed, packet, length);
    if (!length) stream_fail("this boot's packet numbers are used up: restart");
    if (inner->datagrams)
        inner->write(sealed, length);
    else
        inner->write(line, wzcam_frame_packet(line, sealed, length));
}

/* Returns the length of a packet that it left in `incoming`, or 0. */
static size_t read_packet(void) {
    if (inner->datagrams) return inner->read(incoming, sizeof incoming);
    static uint8_t bytes[256];
    static size_t used, filled;
    if (used == filled) {
        used = 0;
        filled = inner->read(bytes, sizeof bytes);
    }
    while (used < filled) {
        int32_t length = wzcam_deframe(&deframer, bytes[used++]);
        if (length > 0) return (size_t)length;
    }
    return 0;
}

static size_t sealed_read(uint8_t *bytes, size_t size) {
    size_t length = read_packet();
    if (length > WZCAM_MTU) return 0;
    const uint8_t *payload;
    int32_t opened = wzcam_seal_unwrap(&seal, incoming, length, &payload);
    if (opened == WZCAM_SEAL_INVITED) sealed_write(NULL, 0);
    if (opened <= 0 || (size_t)opened > size) return 0;
    memcpy(bytes, payload, (size_t)opened);
    return (size_t)opened;
}

const stream_link *sealed_link_open(const stream_link *link) {
    static const stream_link sealed = {true, sealed_read, sealed_write};
    uint8_t key[WZCAM_KEY_BYTES], boot_id[WZCAM_BOOT_ID_BYTES];
    for (int i = 0; i < WZCAM_KEY_BYTES; i++) {
        char digits[] = {WZCAM_KEY[2 * i], WZCAM_KEY[2 * i + 1], 0}, *end;
        key[i] = (uint8_t)strtoul(digits, &end, 16);
        if (*end) stream_fail("WZCAM_KEY is not hexadecimal");
    }
    if (!board_boot_id(boot_id) || !wzcam_seal_setup(&seal, key, boot_id))
        stream_fail("the key or the boot id is blank, so packets cannot be sealed");
    inner = link;
    wzcam_deframer_setup(&deframer, incoming, sizeof incoming);
    return &sealed;
}
#endif
