/* What a camera with no feedback decides for itself: blocks' classes and syndromes' sizes. */
#ifndef WZ_ONE_WAY_POLICY_H
#define WZ_ONE_WAY_POLICY_H

#include "../common/indices.h"
#include "robust.h"

#define WZ_STAGES 4
#define WZ_SETTLE_AGE 4
#define WZ_INTRA_LEVEL 9

/* Only a description has the last two. */
typedef enum {
    WZ_SKIP,
    WZ_SYNDROME,
    WZ_INTRA,
    WZ_SETTLED,
    WZ_ELSEWHERE,
    WZ_OUTLINE
} wz_block_class;

#ifdef WZCAM_NO_ROBUST
#define WZ_IS_RUN(class) ((class) == WZ_SKIP)
#define WZ_IS_OUTLINE(class) false
#else
#define WZ_IS_RUN(class) ((class) == WZ_SKIP || (class) == WZ_ELSEWHERE)
#define WZ_IS_OUTLINE(class) ((class) == WZ_OUTLINE)
#endif

typedef struct {
    uint32_t blocks, refresh_blocks; /* in a frame, and refreshed in each */
    uint32_t unit_q4; /* the square of the step of the user's qp */
    uint32_t near_threshold, far_threshold, busy_threshold, wild_threshold;
    uint32_t busy, wild; /* blocks of this frame so far that are over those thresholds */
    uint8_t qp, refresh, turn; /* `turn` counts frames modulo `refresh` */
    uint8_t qps[2]; /* changed, settled */
    bool stored, started, key, moving, syndromes;
} wz_policy;

/* Stage s covers bands wz_stage_band[s] to wz_stage_band[s + 1] - 1. The DC is always plain. */
extern const uint8_t wz_stage_band[WZ_STAGES + 1];

extern const uint8_t wz_unit_q8[3]; /* the squared step at qp 0, 1 and 2 */

void wz_policy_setup(wz_policy *policy, uint32_t blocks, uint32_t qp, uint32_t refresh,
                     bool stored);
void wz_policy_start_frame(wz_policy *policy);

WZ_INLINE bool wz_changed(const wz_policy *policy, uint32_t distance, bool near) {
    return distance > (near ? policy->near_threshold : policy->far_threshold);
}

WZ_INLINE bool wz_in_turn(const wz_policy *policy, uint32_t place) {
    return place - policy->turn * policy->refresh_blocks < policy->refresh_blocks;
}

/* `place` is the block's, in the order of sending, and `age` its age before this frame. */
wz_block_class wz_classify(const wz_policy *policy, uint32_t place, uint32_t distance, bool near,
                           uint32_t age);

/* Takes note of a block that has gone into a packet. */
WZ_INLINE void wz_policy_observe(wz_policy *policy, uint32_t distance) {
    if (policy->key) return;
    policy->busy += distance > policy->busy_threshold;
    policy->wild += distance > policy->wild_threshold;
}

uint32_t wz_level(const wz_policy *policy, uint32_t distance);

/* Adds the last block of `indices` to each stage's syndrome length, in 256ths of a bit. */
void wz_add_lengths(const wz_indices *indices, uint32_t level, uint32_t lengths_q8[WZ_STAGES]);

/* The syndrome bits to send for a stage whose blocks added up to `length_q8`. */
WZ_INLINE uint32_t wz_syndrome_bits(uint32_t length_q8) {
    return (length_q8 >> 8) + 24; /* the margin that a short codeword needs */
}

#endif
