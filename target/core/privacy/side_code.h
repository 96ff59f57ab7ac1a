/* The adaptive binary code of private blocks. Each block's last indices are its contexts. */
#ifndef WZ_SIDE_CODE_H
#define WZ_SIDE_CODE_H

#include <stdbool.h>
#include <stdint.h>

#define WZ_SIDE_CONTEXTS 592

typedef enum { WZ_SIDE_SKIPPED, WZ_SIDE_CHANGED, WZ_SIDE_SETTLED, WZ_SIDE_KEY } wz_side_fate;

/* What the code remembers of a block. All zeros is nothing. */
typedef struct {
    int16_t dc;
    uint8_t age, qp;
    int8_t ac[64];
} wz_side_slot;

/* Bytes past `room` are counted and not kept. */
typedef struct {
    uint32_t low, high, length, room;
    uint8_t *bytes;
    int32_t last_dc;
    bool last_changed;
    uint16_t chances_q16[WZ_SIDE_CONTEXTS]; /* of a 0 */
} wz_side_coder;

void wz_side_forget(wz_side_coder *coder);
void wz_side_start(wz_side_coder *coder, uint8_t *bytes, uint32_t room);

/* `indices` are not read if the block is skipped. */
void wz_side_put_block(wz_side_coder *coder, wz_side_slot *slot, bool above_changed,
                       wz_side_fate fate, uint32_t qp, const int16_t indices[64]);

/* Adds a byte if `low` is not 0. */
void wz_side_finish(wz_side_coder *coder);

#endif
