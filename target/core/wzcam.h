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
 * With no way back to the camera, set `mode`. The loop is the same, and nothing need be received.
 *
 * Calls on one encoder must not overlap; separate encoders share nothing. Times are milliseconds on
 * any clock, and may wrap. docs/formats/live-1.md defines the packets.
 */
#ifndef WZCAM_H
#define WZCAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define WZCAM_MAX_NAME 24 /* bytes */
#define WZCAM_MAX_MTU 1472 /* bytes */
#define WZCAM_FIRMWARE_PACKET 0xF1 /* first byte of packets that the core leaves to firmware */

typedef enum {
    WZCAM_GRAY, /* one byte a pixel */
    WZCAM_I420, /* Y, Cb and Cr planes in one buffer; the chroma stride is (stride + 1) / 2 */
    WZCAM_YUYV, /* 4:2:2 in four-byte groups, named in memory order */
    WZCAM_YVYU,
    WZCAM_UYVY,
    WZCAM_RGB565_LE, /* low byte first, as on OpenMV */
    WZCAM_RGB565_BE /* high byte first, as from esp32-camera */
} wzcam_pixel_format;

/* docs/guide/one-way.md describes the last two. -DWZCAM_FEEDBACK_ONLY leaves their code out. */
typedef enum {
    WZCAM_FEEDBACK, /* the host asks for what it needs */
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
    WZCAM_FRAME_NOT_WANTED
} wzcam_status;

/* Zero the struct, then set at least width, height and qp. */
typedef struct {
    uint32_t width; /* luma pixels, 16..1920; need not be a multiple of 8 */
    uint32_t height; /* 16..1088 */
    uint32_t pixel_format; /* a wzcam_pixel_format */
    uint32_t stride; /* bytes from row to row, up to 2^20; 0: rows are not padded */
    uint32_t qp; /* 0..51 on H.264's scale, 32 is usual; the host steers around it */
    uint32_t mtu; /* largest packet in bytes, 64..1472; 0: 1200 */
    uint32_t rate_numerator; /* nominal frames a second, both 1..65535; both 0: 15/1 */
    uint32_t rate_denominator;
    uint32_t capacity; /* indices held, two bytes each, 256..65535; 0: 12 a block. A frame with
                          more is sent in several slices, which costs round trips */
    uint32_t build_id; /* reported to the host */
    const char *name; /* up to WZCAM_MAX_NAME bytes of UTF-8 and a zero, or NULL; it is copied */
    bool colour; /* send 4:2:0 and not luma alone; refused for WZCAM_GRAY */
    bool full_range; /* samples span 0..255, not 16..235; RGB565 always does */
    bool overlap; /* hold two slices, so that the host can work on two frames at once over a long
                     round trip; it doubles the memory for indices */
    uint32_t mode; /* a wzcam_mode. One way, mtu is at least 220 and overlap is refused */
    uint32_t refresh; /* one way: frames in which all blocks are sent anew, up to 255; 0: 12, or 60
                         if stored */
    uint32_t bitrate; /* bits a second for the host to hold in place of qp; 0: none. Not one way */
    /* WZCAM_ONE_WAY only; see docs/guide/robust.md. With either, `refresh` is 24 unless set.
     * -DWZCAM_NO_ROBUST leaves out their code and wzcam_links, and one way they then give
     * WZCAM_BAD_MODE. */
    uint32_t expect_loss; /* percent of packets, up to 50, to choose refreshes for; 0: none */
    bool two_links; /* make two descriptions; wzcam_links says where each packet goes */
} wzcam_settings;

typedef struct wzcam_encoder wzcam_encoder;

/* ---- Set-up ---- */

/* Returns WZCAM_OK, or the WZCAM_BAD_ status of the first setting that is out of range. */
wzcam_status wzcam_check_settings(const wzcam_settings *settings);

/* Bytes of memory that an encoder needs, at any alignment; 0 if the settings are bad. */
size_t wzcam_memory_size(const wzcam_settings *settings);

/* Bytes that a frame must have; 0 if the settings are bad. The last row needs no padding, and
 * WZCAM_I420 without colour needs only its Y plane. */
size_t wzcam_frame_size(const wzcam_settings *settings);

/* Builds an encoder in `memory`, which must stay in place while it is used. There is nothing to
 * free. Returns a WZCAM_BAD_ status or WZCAM_SHORT_MEMORY, with *encoder NULL, on failure.
 * Unless `needed` is NULL, *needed is set to wzcam_memory_size(settings) either way. */
wzcam_status wzcam_setup(wzcam_encoder **encoder, const wzcam_settings *settings, void *memory,
                         size_t size, size_t *needed);

/* One line of English for a status. */
const char *wzcam_status_text(wzcam_status status);

/* ---- Packets ---- */

/* Acts on one packet from the host. Any bytes are safe. The encoder holds one reply, and a newer
 * one replaces it, so poll after each packet. */
void wzcam_receive(wzcam_encoder *encoder, const uint8_t *packet, size_t length, uint32_t now_ms);

/* Returns the length of the next packet to send and points *packet at it, or returns 0. The bytes
 * last until the next receive, submit, end or poll. Call it every 250 ms or sooner, for it also
 * makes the HELLO by which a host finds the camera. One way, each call codes one packet, so call it
 * until it returns 0. */
size_t wzcam_poll(wzcam_encoder *encoder, uint32_t now_ms, const uint8_t **packet);

#define WZCAM_FIRST_LINK 1
#define WZCAM_SECOND_LINK 2

/* The links that the packet last polled is for: with `two_links`, either or the sum of both. */
uint32_t wzcam_links(const wzcam_encoder *encoder);

/* True if a reply is waiting to be polled. */
bool wzcam_has_reply(const wzcam_encoder *encoder);

/* How many packets were malformed or unknown, or failed their serial checksum. */
uint32_t wzcam_bad_packets(const wzcam_encoder *encoder);

/* ---- Frames ---- */

/* True while the host is waiting for a new frame; one way, once the last is all polled. */
bool wzcam_wants_frame(const wzcam_encoder *encoder);

/* Codes a frame's first slice, reading `pixels` in place at any alignment. `number` counts captured
 * frames from 0, dropped ones included; one that does not rise counts as the next. `time_ms` is the
 * time of capture. Returns WZCAM_FRAME_NOT_WANTED or WZCAM_SHORT_FRAME, and changes nothing, on
 * failure. */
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
