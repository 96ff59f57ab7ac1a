/* Takes a frame through the stages, one slice at a time, and writes each slice's header. */
#ifndef WZ_SLICE_H
#define WZ_SLICE_H

#include "../picture/quantiser.h"
#include "../picture/selection.h"

#define WZ_HEADER_BYTES 288

/* Needed only while a slice is being coded. */
typedef struct {
    wz_coefficients coefficients;
    uint32_t check; /* the slice check, less the indices' hashes */
    wz_quantiser quantisers[2]; /* changed, settled */
    wz_choice choice;
    wz_measurement measured[WZ_STRIP_BLOCKS];
    wz_change_map map;
    wz_strip_buffer strip;
} wz_workspace;

typedef struct {
    wz_indices indices;
    wz_picture picture; /* `data` is NULL once the frame has no blocks left */
    wz_place place; /* of the next block */
    wz_selection selection;
    uint32_t mtu;
    uint32_t number, time_ms, interval_ms; /* as the host knows them */
    uint8_t last_planes[WZ_BANDS];
    wz_writer header; /* kept, because the host may ask for the slice again */
    uint8_t header_data[WZ_HEADER_BYTES + WZ_WRITER_SLACK];
} wz_slicer;

void wz_clear_indices(wz_indices *indices);
void wz_code_first_slice(wz_slicer *slicer, wz_workspace *workspace, const wz_steering *steering,
                         const uint8_t *pixels, uint32_t number, uint32_t time_ms);
void wz_code_next_slice(wz_slicer *slicer, wz_workspace *workspace);

#endif
