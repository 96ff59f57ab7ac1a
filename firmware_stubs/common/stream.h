/* The main loop of a camera written in C, and what it needs of a board. */
#ifndef STREAM_H
#define STREAM_H

#include "schedule.h"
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

/* What the loop must remember through deep sleep, beside the encoder's state. */
typedef struct {
    frame_schedule schedule;
    size_t state_size;
    bool slept;
} stream_retained;

/* How a board saves power. Leave NULL what it lacks. */
typedef struct {
    /* The radio starts off. It is on for every write, and while an answer is awaited. Switching it
     * on may wait for a network. The link is still read while it is off. */
    void (*radio)(bool on);
    bool (*triggered)(void); /* true asks for a frame now; they are taken a second apart */

    /* Deep sleep needs all four of these, and a board_now_us that runs through it. */
    void (*deep_sleep)(uint64_t wake_us); /* restarts the program then, or at a trigger */
    stream_retained *retained; /* outlasts deep sleep, and is zero after any other start */
    bool (*store)(const void *state, size_t size);
    bool (*load)(void *state, size_t size); /* what was last stored, which had this size */
} stream_power;

/* ---- The board provides these ---- */

uint64_t board_now_us(void);
void board_sleep_ms(uint32_t duration_ms); /* where the loop idles: let the processor rest */

/* Returns false if there is no frame. Otherwise the pixels stay as they are until the release. */
bool board_capture(stream_frame *frame);
void board_release_frame(void);

/* Only if WZCAM_KEYED. Gives 12 bytes that differ at every boot, on every board with this key (see
 * wzcam_seal.h). Returns false if it cannot, and the camera then refuses to run. */
bool board_boot_id(uint8_t *boot_id);

/* ---- And calls these ---- */

/* Streams for ever, with the settings of wzcam_config.h. */
_Noreturn void stream_run(wzcam_pixel_format pixel_format, const stream_link *link);

/* The same, on a board with a radio to switch off, a trigger or deep sleep. */
_Noreturn void stream_run_with_power(wzcam_pixel_format pixel_format, const stream_link *link,
                                     const stream_power *power);

/* Prints why the camera cannot work, once a second: whoever connects later must see it too. */
_Noreturn void stream_fail(const char *reason);

#endif
