/* The blocks of the frame in hand, whether it is pixels or a JPEG file. Every mode reads them here,
 * from the slicer's place on. */
#ifndef WZ_BLOCKS_H
#define WZ_BLOCKS_H

#include "encoder.h"

/* Gives at least one of the strip->blocks blocks. */
WZ_INLINE void wz_read_blocks(wzcam_encoder *encoder, wz_strip *strip) {
    const wz_place *place = &encoder->slicer.place;
    uint32_t row = place->row - (encoder->slicer.top_row >> (place->plane > 0));
    if (!WZ_HAS_JPEG(encoder))
        wz_read_strip_with(&encoder->slicer.picture, place->plane, place->column, row,
                           encoder->shared.workspace.strip, strip,
                           WZ_IS_ONE_WAY(encoder) ? wz_convert_widened_rgb : wz_convert_rgb);
}

/* Reads them, and measures them into the workspace. A JPEG's were measured when it was opened. */
WZ_INLINE void wz_measure_blocks(wzcam_encoder *encoder, uint32_t gain_q6, const uint32_t *kept,
                                 wz_strip *strip) {
    wz_measurement *out = encoder->shared.workspace.measured;
    wz_read_blocks(encoder, strip);
    if (WZ_HAS_JPEG(encoder))
        wz_jpeg_measure(wz_jpeg_of(encoder), &encoder->slicer.place, strip->blocks, out);
    else
        wz_measure_strip(strip, gain_q6, kept, out);
}

/* Transforms one of them into the workspace. */
WZ_INLINE void wz_transform_block(wzcam_encoder *encoder, const wz_strip *strip, uint32_t index,
                                  const wz_dead_zones zones[8]) {
    wz_coefficients *out = &encoder->shared.workspace.coefficients;
    if (WZ_HAS_JPEG(encoder))
        wz_jpeg_transform(wz_jpeg_of(encoder), &encoder->slicer.place, index, zones, out);
    else
        wz_transform(strip->samples + 8 * index, strip->stride, zones, out);
}

#endif
