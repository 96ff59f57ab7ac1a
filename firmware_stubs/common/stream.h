/* The main loop of a camera written in C, and what it needs of a board. */
#ifndef STREAM_H
#define STREAM_H

#include "wzcam.h"

typedef struct {
    const uint8_t *pixels;
    size_t size;
    uint64_t time_us; /* of capture, on the clock of board_now_us */
} stream_frame;

/* A link may lose bytes or packets, since the host asks again. It must not block for long. */
typedef struct {
    bool datagrams; /* a read or a write is one packet, and needs no framing */
    size_t (*read)(uint8_t *bytes, size_t size); /* waits about a millisecond, then returns 0 */
    void (*write)(const uint8_t *bytes, size_t length);
} stream_link;

/* ---- The board provides these ---- */

uint64_t board_now_us(void);
void board_sleep_ms(uint32_t duration_ms);

/* Returns false if there is no frame. Otherwise the pixels stay as they are until the release. */
bool board_capture(stream_frame *frame);
void board_release_frame(void);

/* Only if WZCAM_KEYED. Gives 12 bytes that differ at every boot, on every board with this key (see
 * wzcam_seal.h). Returns false if it cannot, and the camera then refuses to run. */
bool board_boot_id(uint8_t *boot_id);

/* ---- And calls these ---- */

/* Streams for ever, with the settings of wzcam_config.h. */
_Noreturn void stream_run(wzcam_pixel_format pixel_format, const stream_link *link);

/* Prints why the camera cannot work, once a second: whoever connects later must see it too. */
_Noreturn void stream_fail(const char *reason);

#endif
