/* The whole of an encoder's state. setup.c lays it out and encoder.c runs it. */
#ifndef WZ_ENCODER_H
#define WZ_ENCODER_H

#include "../codes/syndrome.h"
#include "../one_way/one_way.h"
#include "../wzcam.h"
#include "slice.h"

/* Bytes before the reply, so that it can be framed where it lies. */
#define WZ_FRAMING_ROOM (WZCAM_FRAMED_SIZE(WZCAM_MAX_MTU) - WZCAM_MAX_MTU)

typedef enum { WZ_UNSTARTED, WZ_WAITING, WZ_HOLDING, WZ_FINISHED } wz_phase;

struct wzcam_encoder {
    uint8_t phase, sequence;
    bool ended, end_sent;
    uint8_t waiting_request; /* which of `requests` */
    bool holds_earlier;
    uint16_t hello_after_ms;
    uint32_t hello_from_ms;
    uint32_t frames_captured, bad_packets, frame_size;
    uint8_t *reply;
    uint32_t reply_length;

    /* For HELLO alone. */
    bool colour, full_range;
    uint8_t qp, name_length;
    uint16_t rate_numerator, rate_denominator;
    uint32_t build_id, bitrate;
    uint8_t name[WZCAM_MAX_NAME];

    wz_syndrome syndrome;
    wzcam_deframer deframer;
    wz_slicer slicer;
#ifndef WZCAM_FEEDBACK_ONLY
    wz_one_way *one_way; /* NULL with feedback */
#endif
    wz_indices *earlier; /* the slice before the newest; NULL without overlap */

    /* One is the NEXT that waits for a frame; the other takes the packet being parsed. */
    wz_request requests[2];
    uint8_t serial_packet[WZ_MAX_REQUEST_BYTES];

    /* Coding a slice and answering about it never overlap. */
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

#endif
