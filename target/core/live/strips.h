/* Takes a frame in strips of rows, and codes each at once into the slice that is open. */
#ifndef WZ_STRIPS_H
#define WZ_STRIPS_H

#include "slice.h"

/* A stream's `strip_stage`. */
enum {
    WZ_NO_FRAME,
    WZ_WATCHING, /* the frame may be still, so its strips are only measured */
    WZ_IN_SLICE,
    WZ_BETWEEN_SLICES
};

/* It lies just after the encoder. */
typedef struct {
    uint32_t number, time_ms;
    wz_slice_job job;
    uint32_t slice_at; /* where the open slice was left in the ring */
    bool waited; /* for a reply to make room */
    /* The open slice's part of the workspace, which a poll between strips would overwrite. */
    uint32_t check;
    wz_packer packer;
    wz_change_map map;
} wz_strips;

#endif
