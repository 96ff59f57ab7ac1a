/* wzcam: the camera's side of a Wyner-Ziv video link.
 *
 * The core is freestanding C99: no heap, float, division, library calls, mutable globals or I/O.
 * Firmware gives it memory once, and from then on only moves bytes:
 *
 *     wzcam_setup(&encoder, &settings, memory, sizeof memory, &needed);
 *     while (!wzcam_finished(encoder)) {
 *         if (a packet has arrived)       wzcam_receive(encoder, packet, length, now_ms);
 *         if (wzcam_wants_frame(encoder)) wzcam_submit(encoder, pixels, size, number, time_ms);
 *         if ((length = wzcam_poll(encoder, now_ms, &packet))) send(packet, length);
 *     }
 *
 * On a byte stream, wzcam_receive_serial and wzcam_poll_serial take the place of the first and
 * last.
 *
 * With a `latency_ms`, frames gather in a ring and the radio can sleep between bursts. Poll until
 * nothing comes, then switch the radio off for wzcam_sleep_ms. Before a sleep that loses RAM, call
 * wzcam_save; after it, wzcam_setup and wzcam_resume.
 *
 * With no way back to the camera, set `mode`. The loop is the same, and nothing need be received.
 *
 * Calls on one encoder must not overlap; separate encoders share nothing. Times are milliseconds on
 * any clock, and may wrap. docs/formats/live-2.md defines the packets.
 */
#ifndef WZCAM_H
#define WZCAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define WZCAM_MAX_WIDTH 2048 /* pixels; 1920 for layers and private regions */
#define WZCAM_MAX_HEIGHT 1536 /* 1088 for those */
#define WZCAM_MAX_NAME 24 /* bytes */
#define WZCAM_MAX_MTU 1472 /* bytes */
#define WZCAM_MAX_RING 524288 /* bytes */
#define WZCAM_FIRMWARE_PACKET 0xF1 /* first byte of packets that the core leaves to firmware */

typedef enum {
    WZCAM_GRAY, /* one byte a pixel */
    WZCAM_I420, /* Y, Cb and Cr planes in one buffer; the chroma stride is (stride + 1) / 2 */
    WZCAM_YUYV, /* 4:2:2 in four-byte groups, named in memory order */
    WZCAM_YVYU,
    WZCAM_UYVY,
    WZCAM_RGB565_LE, /* low byte first, as on OpenMV */
    WZCAM_RGB565_BE, /* high byte first, as from esp32-camera */
    WZCAM_JPEG /* a baseline file of the settings' size, as docs/guide/jpeg.md describes.
                  -DWZCAM_NO_JPEG leaves its code out, and it then gives WZCAM_BAD_FORMAT */
} wzcam_pixel_format;

/* docs/guide/one-way.md describes the last two. -DWZCAM_FEEDBACK_ONLY leaves their code out. */
typedef enum {
    WZCAM_FEEDBACK, /* the host confirms frames, and asks for what it lacks */
    WZCAM_ONE_WAY, /* the camera sends unasked, and guesses what the host needs */
    WZCAM_STORED /* one way without syndromes, for files: any decoder is sure to read it */
} wzcam_mode;

typedef enum {
    WZCAM_OK,
    WZCAM_BAD_SIZE,
    WZCAM_BAD_FORMAT,
    WZCAM_BAD_COLOUR,
    WZCAM_BAD_STRIDE,
    WZCAM_BAD_QP,
    WZCAM_BAD_MTU,
    WZCAM_BAD_RATE,
    WZCAM_BAD_CAPACITY,
    WZCAM_BAD_NAME,
    WZCAM_BAD_MODE,
    WZCAM_SHORT_MEMORY,
    WZCAM_SHORT_FRAME,
    WZCAM_FRAME_NOT_WANTED,
    WZCAM_BAD_LATENCY,
    WZCAM_BAD_RING,
    WZCAM_BAD_STATE,
    WZCAM_BAD_STRIPS, /* also for a strip's call without `strip_rows`, or wzcam_submit with it */
    WZCAM_JPEG_DAMAGED, /* cut or corrupt, or no JPEG at all */
    WZCAM_JPEG_PROGRESSIVE,
    WZCAM_JPEG_UNSUPPORTED, /* sound, perhaps, but not baseline grey or YCbCr in one scan */
    WZCAM_JPEG_OTHER_SIZE
} wzcam_status;

/* Zero the struct, then set at least width, height and qp. */
typedef struct {
    uint32_t width; /* luma pixels, 16..WZCAM_MAX_WIDTH; need not be a multiple of 8 */
    uint32_t height; /* 16..WZCAM_MAX_HEIGHT */
    uint32_t pixel_format; /* a wzcam_pixel_format */
    uint32_t stride; /* bytes from row to row, up to 2^20; 0: rows are not padded */
    uint32_t qp; /* 0..51 on H.264's scale, 32 is usual; the host steers around it */
    uint32_t mtu; /* largest packet in bytes, 33..1472; 0: 1200 */
    uint32_t rate_numerator; /* nominal frames a second, 1..65535; both 0: 15/1 */
    uint32_t rate_denominator; /* 1..86400; one way, up to 65535 */
    uint32_t capacity; /* indices held, two bytes each, 256..65535; 0: 12 a block. With feedback it
                          only sets the default `ring` */
    uint32_t build_id; /* reported to the host */
    const char *name; /* up to WZCAM_MAX_NAME bytes of UTF-8 and a zero, or NULL; it is copied */
    bool colour; /* send 4:2:0 and not luma alone; refused for WZCAM_GRAY */
    bool full_range; /* samples span 0..255, not 16..235; RGB565 and JPEG always do */
    bool overlap; /* double the default `ring`, for a long round trip */
    uint32_t mode; /* a wzcam_mode. One way, mtu is at least 220 and overlap is refused */
    uint32_t refresh; /* one way: frames in which all blocks are sent anew, up to 255; 0: 12, or 60
                         if stored */
    uint32_t bitrate; /* bits a second for the host to hold in place of qp; 0: none. Not one way */
    /* WZCAM_ONE_WAY only; see docs/guide/robust.md. With either, `refresh` is 24 unless set.
     * -DWZCAM_NO_ROBUST leaves out their code and wzcam_links, and one way they then give
     * WZCAM_BAD_MODE. */
    uint32_t expect_loss; /* percent of packets, up to 50, to choose refreshes for; 0: none */
    bool two_links; /* make two descriptions; wzcam_links says where each packet goes */
    /* WZCAM_FEEDBACK only. */
    uint32_t latency_ms; /* how long a frame may wait for the radio, up to an hour; 0: live */
    uint32_t heartbeat_ms; /* the longest silence, 100 ms to a day; 0: 30 frames or 30 latencies,
                              and at least 2 s */
    uint32_t ring; /* bytes for frames that the host has not confirmed, 1024..WZCAM_MAX_RING; 0: a
                      few frames, or with a latency enough for a moving scene. A ring that fills
                      wakes the radio early */
    uint32_t strip_rows; /* frames come in strips of this many rows, up to `height`: a multiple of
                            8, or of 16 with colour. Not for WZCAM_JPEG; 0: they come whole */
} wzcam_settings;

typedef struct wzcam_encoder wzcam_encoder;

/* ---- Set-up ---- */

/* Returns WZCAM_OK, or the WZCAM_BAD_ status of the first setting that is out of range. */
wzcam_status wzcam_check_settings(const wzcam_settings *settings);

/* Bytes of memory that an encoder needs, at any alignment; 0 if the settings are bad. */
size_t wzcam_memory_size(const wzcam_settings *settings);

/* Bytes that a frame must have; 0 if the settings are bad. The last row needs no padding, and
 * WZCAM_I420 without colour needs only its Y plane. Files vary, so WZCAM_JPEG gives 1. With
 * `strip_rows` it gives the bytes of a strip. */
size_t wzcam_frame_size(const wzcam_settings *settings);

/* Builds an encoder in `memory`, which must stay in place while it is used. There is nothing to
 * free. Returns a WZCAM_BAD_ status or WZCAM_SHORT_MEMORY, with *encoder NULL, on failure.
 * Unless `needed` is NULL, *needed is set to wzcam_memory_size(settings) either way. */
wzcam_status wzcam_setup(wzcam_encoder **encoder, const wzcam_settings *settings, void *memory,
                         size_t size, size_t *needed);

/* One line of English for a status. */
const char *wzcam_status_text(wzcam_status status);

/* ---- Packets ---- */

/* Acts on one packet from the host. Any bytes are safe. */
void wzcam_receive(wzcam_encoder *encoder, const uint8_t *packet, size_t length, uint32_t now_ms);

/* Returns the length of the next packet to send and points *packet at it, or returns 0. The bytes
 * last until the next receive, submit, end or poll. Call it every 250 ms or sooner, for it also
 * keeps the encoder's time; or after wzcam_sleep_ms. Each call makes one packet, so call it until
 * it returns 0. */
size_t wzcam_poll(wzcam_encoder *encoder, uint32_t now_ms, const uint8_t **packet);

#define WZCAM_FIRST_LINK 1
#define WZCAM_SECOND_LINK 2

/* The links that the packet last polled is for: with `two_links`, either or the sum of both. */
uint32_t wzcam_links(const wzcam_encoder *encoder);

/* True if, with feedback, there is data to be polled. */
bool wzcam_has_reply(const wzcam_encoder *encoder);

/* How many packets were malformed or unknown, or failed their serial checksum. */
uint32_t wzcam_bad_packets(const wzcam_encoder *encoder);

/* ---- Frames ---- */

/* True while there is a host, and room for a frame. With no latency, the last frame must also be
 * all polled. */
bool wzcam_wants_frame(const wzcam_encoder *encoder);

/* Codes a frame, or as much as the ring has room for, reading `pixels` in place at any
 * alignment. `number` counts captured frames from 0, dropped ones included; one that does not rise
 * counts as the next. `time_ms` is the time of capture. A frame in which nothing has changed sends
 * nothing.
 * Returns WZCAM_FRAME_NOT_WANTED or WZCAM_SHORT_FRAME, and changes nothing, on failure.
 * With WZCAM_JPEG, `pixels` is the file, and `size` may include padding after its end. Any bytes
 * are safe. A WZCAM_JPEG_ status means that the frame is skipped and counted, and nothing else. */
wzcam_status wzcam_submit(wzcam_encoder *encoder, const void *pixels, size_t size, uint32_t number,
                          uint32_t time_ms);

/* True while later slices still need the submitted pixels, which must then stay as they are.
 * Usually it is already false when wzcam_submit returns, and the camera can have its buffer back.
 * One way, it is true until the frame's last packet is polled. */
bool wzcam_holds_frame(const wzcam_encoder *encoder);

/* Says that no more frames will come. Go on receiving and polling until wzcam_finished. */
void wzcam_end(wzcam_encoder *encoder, uint32_t frames_captured);

/* True once the host has confirmed the end of the stream; one way, once the last END is polled. */
bool wzcam_finished(const wzcam_encoder *encoder);

/* With feedback: how many frames the ring holds that the host has not confirmed. */
uint32_t wzcam_held_frames(const wzcam_encoder *encoder);

/* With feedback: how many frames were missing from the numbers submitted, or were in the ring when
 * a host made the camera start again. */
uint32_t wzcam_dropped_frames(const wzcam_encoder *encoder);

/* How many files were skipped with a WZCAM_JPEG_ status. Their numbers also count as dropped. */
uint32_t wzcam_bad_frames(const wzcam_encoder *encoder);

/* ---- Frames in strips ----
 *
 * With `strip_rows`, these three take the place of wzcam_submit:
 *
 *     if (wzcam_wants_frame(encoder)) wzcam_start_frame(encoder, number, time_ms);
 *     for (each strip that the sensor gives) wzcam_submit_strip(encoder, strip, size, row);
 *
 * Strips are wanted from top to bottom, and wzcam_holds_frame is true until the last is coded. Any
 * other call may come between them. The encoder can go back, or wait, in two cases:
 *   - After a calm, strips are only looked at. At the first change it wants row 0 again.
 *   - When the ring is full it wants none until the host replies, and then the same strip again.
 * A sensor that cannot go back or wait just carries on, and its next exposure fills in. */

#define WZCAM_NO_ROW 0xFFFFFFFF

/* As wzcam_submit, but with the pixels still to come. */
wzcam_status wzcam_start_frame(wzcam_encoder *encoder, uint32_t number, uint32_t time_ms);

/* The first row of the strip that is wanted now, or WZCAM_NO_ROW. */
uint32_t wzcam_wanted_row(const wzcam_encoder *encoder);

/* Codes the strip that starts at `row`. It is laid out as a frame of `strip_rows` rows, or of fewer
 * at the bottom, and its buffer is free again on return. Returns WZCAM_FRAME_NOT_WANTED unless that
 * row is wanted, or WZCAM_SHORT_FRAME, and then changes nothing. */
wzcam_status wzcam_submit_strip(wzcam_encoder *encoder, const void *pixels, size_t size,
                                uint32_t row);

/* ---- Sleep ---- */

#define WZCAM_FOREVER 0xFFFFFFFF

/* For how many ms from `now_ms` the radio may be off: 0 while it is needed to send or to listen.
 * A new frame can shorten this, so ask again after each. WZCAM_FOREVER once finished, and one way
 * when there is nothing to poll. */
uint32_t wzcam_sleep_ms(const wzcam_encoder *encoder, uint32_t now_ms);

/* Bytes that wzcam_save needs now: about 5 a block and 300 more, and what the ring holds. The ring
 * is empty once wzcam_held_frames is 0. It is 0 one way, and while wzcam_holds_frame. */
size_t wzcam_state_size(const wzcam_encoder *encoder);

/* Copies the encoder's state to `state`. Returns its size, or 0 if it cannot be saved or `size` is
 * too small. It holds no key and no nonce: set a seal up anew, with a new boot id. */
size_t wzcam_save(const wzcam_encoder *encoder, void *state, size_t size);

/* Carries on from a saved state, with no key frame. `encoder` is newly set up, with the settings of
 * the one that was saved, and `size` may be more than was saved. `now_ms` should be on a clock that
 * ran through the sleep. Returns WZCAM_BAD_STATE, and leaves the encoder to start a new stream, if
 * the state is damaged, cut, or from other settings or another build. A stale state is safe too:
 * the host notices, and starts a new stream. */
wzcam_status wzcam_resume(wzcam_encoder *encoder, const void *state, size_t size, uint32_t now_ms);

/* ---- Byte streams ---- */

/* Takes bytes from a serial line, cut anywhere, and returns how many it used. It stops after a
 * packet that has a reply: poll, then pass the rest. */
size_t wzcam_receive_serial(wzcam_encoder *encoder, const uint8_t *bytes, size_t length,
                            uint32_t now_ms);

/* As wzcam_poll, but the bytes are framed and ready for a serial line. */
size_t wzcam_poll_serial(wzcam_encoder *encoder, uint32_t now_ms, const uint8_t **bytes);

/* ---- Framing alone, for firmware that has packets of its own on the line ---- */

/* The most bytes that framing makes of a packet. */
#define WZCAM_FRAMED_SIZE(length) ((length) + ((length) >> 7) + 6)

/* Frames a packet into WZCAM_FRAMED_SIZE(length) bytes at `out`, and returns how many it used.
 * The packet may lie at the end of those same bytes. */
size_t wzcam_frame_packet(uint8_t *out, const uint8_t *packet, size_t length);

/* The fields are private. */
typedef struct {
    uint8_t *buffer;
    uint32_t size, length;
    uint16_t crc;
    uint8_t group, left;
} wzcam_deframer;

#define WZCAM_DEFRAME_MORE (-1) /* no packet ends at this byte */
#define WZCAM_DEFRAME_BAD (-2) /* what ends here was noise, or was damaged */

void wzcam_deframer_setup(wzcam_deframer *deframer, uint8_t *buffer, size_t size);

/* Takes one byte. Returns the length of the packet that it completes, or a WZCAM_DEFRAME_ value.
 * The packet is in the buffer until the next call; of one that is too long, only the start is. */
int32_t wzcam_deframe(wzcam_deframer *deframer, uint8_t byte);

#ifdef __cplusplus
}
#endif

#endif
