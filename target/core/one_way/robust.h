/* Plans a one-way frame for a stated loss rate, on one link or two: docs/formats/descriptions-1.md.
 * -DWZCAM_NO_ROBUST leaves all of it out. */
#ifndef WZ_ROBUST_H
#define WZ_ROBUST_H

#include "../wzcam.h"

#if defined(WZCAM_FEEDBACK_ONLY) && !defined(WZCAM_NO_ROBUST)
#define WZCAM_NO_ROBUST
#endif

#define WZ_MAX_EXPECTED_LOSS 50 /* percent */
#define WZ_ROBUST_REFRESH 24

/* What the camera keeps of one block. */
typedef struct {
    uint16_t wrong[2]; /* by link: the expected error of a host that hears only that one */
    uint8_t orders[2]; /* by link, for this frame: level << 3 | class */
    uint8_t entries; /* that it took when it was last sent whole */
} wz_outlook;

typedef struct {
    uint8_t links, link; /* how many there are, and whose packets are being made */
    uint8_t polled_on; /* the links of the latest packet, a bit each */
    uint8_t loss_q8;
    bool odd_frame, odd_round; /* a round is `refresh` frames */
    wz_outlook blocks[]; /* in the order of sending */
} wz_robust;

/* Gives every block of the submitted frame its orders. */
void wz_robust_plan(wzcam_encoder *encoder);

#endif
