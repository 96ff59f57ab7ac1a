/* Codes what one layer adds to one frame, a packet at a time. It never sees the base. */
#ifndef WZ_LAYER_CODER_H
#define WZ_LAYER_CODER_H

#include "../codes/syndrome.h"
#include "../picture/quantiser.h"
#include "layer_sheet.h"

#define WZ_LAYER_BLOCKS 512 /* coded in a packet, at most */
#define WZ_LAYER_ENTRIES 2048

typedef enum { WZ_QUALITY, WZ_SPATIAL, WZ_TEMPORAL, WZ_SPATIAL_BETWEEN, WZ_PARTS } wz_part;

typedef struct {
    wz_slots slots;
    wz_picture picture;
    wz_quantiser quantiser;
    wz_indices indices;
    wz_block_buffer buffer;
    uint32_t level_scale, level_shift, strength_q4;
    uint32_t place, cell; /* of the next block */
    bool stored;
    uint16_t entries[WZ_LAYER_ENTRIES], starts[WZ_LAYER_BLOCKS + 1];
} wz_layer_coder;

void wz_layer_coder_setup(wz_layer_coder *coder, uint32_t strength_q4, bool stored);
void wz_layer_coder_set_qp(wz_layer_coder *coder, uint32_t qp);

void wz_keep_signatures(wz_layer_coder *coder, const wz_sheet *sheet);

/* Writes a packet's body, from a whole byte on. Returns true if that was the part's last. */
bool wz_code_part(wz_layer_coder *coder, const wz_sheet *sheet, wz_part part, wz_writer *writer);

#endif
