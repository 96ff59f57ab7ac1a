/* The whole of an encoder's state. setup.c lays it out, and encoder.c has the public calls. */
#ifndef WZ_ENCODER_H
#define WZ_ENCODER_H

#include "../codes/plain.h"
#include "../codes/syndrome.h"
#include "../jpeg/jpeg.h"
#include "../one_way/one_way.h"
#include "../picture/quantiser.h"
#include "../wzcam.h"
#include "reply.h"
#include "ring.h"

/* Bytes before the packet, so that it can be framed where it lies. */
#define WZ_FRAMING_ROOM (WZCAM_FRAMED_SIZE(WZCAM_MAX_MTU) - WZCAM_MAX_MTU)

/* With feedback, it is waiting for as long as it has a stream. Only one way is it ever holding. */
typedef enum { WZ_UNSTARTED, WZ_WAITING, WZ_HOLDING, WZ_FINISHED } wz_phase;

/* Needed only while blocks are being coded. */
typedef struct {
    wz_coefficients coefficients;
    uint32_t check; /* the slice check, less the indices' hashes */
    wz_packer packer;
    wz_quantiser quantisers[2]; /* changed, settled */
    wz_choice choice;
    wz_measurement measured[WZ_STRIP_BLOCKS];
    wz_change_map map;
    wz_strip_buffer strip;
} wz_workspace;

/* The frame in hand. */
typedef struct {
    wz_indices indices; /* one way only */
    wz_picture picture; /* `data` is NULL once the frame has no blocks left */
    wz_place place; /* of the next block */
    wz_selection selection;
    uint16_t mtu;
    /* In luma blocks, and 0 for whole frames: a strip's height, and where the one in hand starts.
     */
    uint8_t strip_rows, top_row;
} wz_slicer;

/* One stream with feedback, from its WELCOME on. It holds no pointer. */
typedef struct {
    wz_orders orders;
    wz_ring ring;
    uint32_t token, offset; /* `offset` counts the byte stream */
    uint32_t number, time_ms, interval_ms, dropped; /* of the last coded frame */
    uint32_t gap, dropped_since; /* frames since then */
    uint32_t last_check, frame_bytes, coded_at_ms;
    uint8_t last_planes[WZ_BANDS], last_starts;
    uint8_t qp_key, calm, heard;
    uint8_t strip_stage; /* 0 unless a frame is coming in strips */
    bool begun, end_coded, resting;
} wz_stream;

/* The answer to the last reply, as far as it has been sent. */
typedef struct {
    wz_reader asks; /* at the ask in hand; no data once the answer is all sent */
    uint32_t place; /* of the slice of the top-up before that one */
    uint32_t piece, done, sent; /* `done` counts the ask's bytes, or its piece's */
    uint8_t reply[WZ_MAX_REPLY_BYTES];
} wz_answer;

/* Where the reading of a slice's strings stopped, for the next packet goes on from there. */
typedef struct {
    const wz_slice *slice; /* NULL if neither is valid */
    uint32_t stage, piece;
    wz_syndrome syndrome;
    wz_plain_contexts contexts;
    uint32_t packed_at; /* the plain string's next block */
    uint32_t dropped_bytes, bits; /* of the plain string: before the slots, and in them */
} wz_bookmark;

/* The fields in most use come first, where Thumb's short instructions reach them. */
struct wzcam_encoder {
    uint32_t latency_ms, heartbeat_ms;
    uint32_t *ring_words;
    uint8_t *reply; /* the packet to send */
    uint32_t reply_length;

    /* Saved from here up to `frame_size`. */
    uint8_t phase, tries, hello_part;
    bool ended, talking, resumed;
    uint16_t last_id;
    uint32_t frames_captured, bad_packets, dropped_frames;
    uint32_t clock_ms, active_ms;
    wz_stream stream;

    uint32_t frame_size;

    /* For HELLO alone. */
    bool colour, full_range;
    uint8_t qp, name_length;
    uint32_t rate_numerator, rate_denominator, build_id, bitrate;
    uint8_t name[WZCAM_MAX_NAME];

    wzcam_deframer deframer;
    wz_slicer slicer;
#ifndef WZCAM_FEEDBACK_ONLY
    wz_one_way *one_way; /* NULL with feedback */
#endif
    wz_bookmark bookmark;
    wz_answer answer;
    uint8_t serial_packet[WZ_MAX_REPLY_BYTES];

    /* Coding a slice and reading its strings never overlap. */
    union {
        wz_workspace workspace;
        wz_slots slots;
    } shared;
};

/* As a constant, it takes every call of the one-way module out of the build. */
#ifdef WZCAM_FEEDBACK_ONLY
#define WZ_LAST_MODE WZCAM_FEEDBACK
#define WZ_IS_ONE_WAY(encoder) false
#else
#define WZ_LAST_MODE WZCAM_STORED
#define WZ_IS_ONE_WAY(encoder) ((encoder)->one_way != NULL)
#endif

/* Likewise for JPEG, whose state lies just after the encoder's. */
#ifdef WZCAM_NO_JPEG
#define WZ_LAST_FORMAT WZCAM_RGB565_BE
#define WZ_IS_JPEG(format) false
#else
#define WZ_LAST_FORMAT WZCAM_JPEG
#define WZ_IS_JPEG(format) ((format) == WZCAM_JPEG)
#endif
#define WZ_HAS_JPEG(encoder) WZ_IS_JPEG((encoder)->slicer.picture.format)

WZ_INLINE wz_jpeg *wz_jpeg_of(const wzcam_encoder *encoder) {
    return (wz_jpeg *)(uintptr_t)(encoder + 1);
}

#endif
