#include "one_way_policy.h"

#ifndef WZCAM_FEEDBACK_ONLY

#include "../common/settings.h"

const uint8_t wz_stage_band[WZ_STAGES + 1] = {1, 2, 3, 5, 7};
const uint8_t wz_unit_q8[3] = {102, 128, 161};

/* By stage, in 256ths of a bit: for a block, each of its levels, its size, and the two multiplied.
 * research/training/one_way_rates.py fits them. */
static const uint16_t rates_q8[WZ_STAGES][4] = {
    {126, 161, 103, 0},
    {13, 109, 154, 5},
    {135, 42, 222, 14},
    {35, 10, 411, 20},
};

static uint8_t qp_offset(const wz_policy *policy, int32_t offset) {
    int32_t qp = policy->qp + offset;
    return (uint8_t)(qp < 0 ? 0 : qp > WZ_MAX_QP ? WZ_MAX_QP : qp);
}

static uint32_t threshold(const wz_policy *policy, uint32_t share_q8) {
    return (policy->unit_q4 * share_q8 >> 12) + 1;
}

void wz_policy_setup(wz_policy *policy, uint32_t blocks, uint32_t qp, uint32_t refresh,
                     bool stored) {
    uint32_t thirds = qp * 43 >> 7;
    policy->unit_q4 = (uint32_t)wz_unit_q8[qp - 3 * thirds] << thirds >> 4;
    policy->blocks = blocks;
    policy->qp = (uint8_t)qp;
    policy->stored = stored;
    policy->refresh = (uint8_t)(refresh ? refresh : stored ? WZ_STORED_REFRESH : WZ_LIVE_REFRESH);
    while (policy->refresh_blocks * policy->refresh < blocks) policy->refresh_blocks++;
    policy->busy_threshold = threshold(policy, 40);
    policy->wild_threshold = threshold(policy, 2048);
}

void wz_policy_start_frame(wz_policy *policy) {
    policy->key = !policy->started;
    policy->started = true;
    if (policy->key || ++policy->turn == policy->refresh) policy->turn = 0;
    bool moving = 16 * policy->busy > (policy->moving ? 3 : 4) * policy->blocks;
    /* A few blocks do not pay for a codeword, and violent motion cannot be predicted. Turn 0 has
     * none either, so that a host that has lost track is sure to find it again. */
    policy->syndromes =
        moving && 4 * policy->wild <= policy->blocks && policy->turn && !policy->stored;
    policy->moving = moving;
    policy->qps[0] = qp_offset(policy, moving ? 1 : 3);
    policy->qps[1] = qp_offset(policy, policy->key ? -3 : -1);
    policy->near_threshold = threshold(policy, moving ? 20 : 30);
    policy->far_threshold = threshold(policy, moving ? 26 : 34);
    policy->busy = policy->wild = 0;
}

/* Level 1 starts at a sixteenth of the squared step, and each further one at twice the last. */
static bool reaches(const wz_policy *policy, uint32_t distance, uint32_t level) {
    return distance << 9 >= policy->unit_q4 << level;
}

wz_block_class wz_classify(const wz_policy *policy, uint32_t place, uint32_t distance, bool near,
                           uint32_t age) {
    if (policy->key) return WZ_SETTLED;
    if (wz_changed(policy, distance, near))
        return policy->syndromes && !reaches(policy, distance, WZ_INTRA_LEVEL) ? WZ_SYNDROME
                                                                               : WZ_INTRA;
    return wz_in_turn(policy, place) || age + 1 == WZ_SETTLE_AGE ? WZ_SETTLED : WZ_SKIP;
}

uint32_t wz_level(const wz_policy *policy, uint32_t distance) {
    uint32_t level = 0;
    while (reaches(policy, distance, level + 1)) level++;
    return level;
}

void wz_add_lengths(const wz_indices *indices, uint32_t level, uint32_t lengths_q8[WZ_STAGES]) {
    const uint16_t *entry = indices->entries + indices->starts[indices->blocks - 1];
    const uint16_t *end = indices->entries + indices->starts[indices->blocks];
    if (entry != end && *entry < wz_band_key(1)) wz_take_index(&entry);
    for (uint32_t stage = 0; stage < WZ_STAGES; stage++) {
        uint32_t size = 0, end_key = wz_band_key(wz_stage_band[stage + 1]);
        while (entry != end && *entry < end_key) {
            int32_t index = wz_take_index(&entry);
            size += 2 + wz_bit_length((uint32_t)(index < 0 ? -index : index));
        }
        const uint16_t *rate = rates_q8[stage];
        lengths_q8[stage] += rate[0] + rate[1] * level + (rate[2] + rate[3] * level) * size;
    }
}

#endif
