/* Sends frames with no host to ask: docs/formats/one-way-1.md.
 * -DWZCAM_FEEDBACK_ONLY leaves all of it out. */
#ifndef WZ_ONE_WAY_H
#define WZ_ONE_WAY_H

#include "../wzcam.h"
#include "one_way_policy.h"

#define WZ_ONE_WAY_MIN_MTU 220 /* holds a header and the longest block */
#define WZ_ONE_WAY_CAPACITY 4096 /* one packet's indices */

typedef struct {
    wz_policy policy;
    uint32_t stream, number, gap, time_ms;
    uint32_t sent; /* of the frame's blocks, in the order of sending */
    uint8_t ends_sent;
    bool name_due;
#ifndef WZCAM_NO_ROBUST
    wz_robust *robust; /* NULL unless loss is expected; it lies just after this struct */
#endif
} wz_one_way;

/* As constants, they take every use of the robust module out of the build. */
#ifdef WZCAM_NO_ROBUST
#define WZ_WANTS_ROBUST(settings) false
#define WZ_HAS_TWO_LINKS(state) false
#else
#define WZ_WANTS_ROBUST(settings) ((settings)->expect_loss || (settings)->two_links)
#define WZ_HAS_TWO_LINKS(state) ((state)->robust && (state)->robust->links == 2)
#endif

void wz_one_way_setup(wzcam_encoder *encoder, const wzcam_settings *settings);
void wz_one_way_submit(wzcam_encoder *encoder, const uint8_t *pixels, uint32_t number,
                       uint32_t time_ms);

/* Makes the next packet, if there is one, the encoder's reply. */
void wz_one_way_produce(wzcam_encoder *encoder);

#endif
