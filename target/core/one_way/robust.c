#include "../live/blocks.h"
#include "one_way_blocks.h"

#ifndef WZCAM_NO_ROBUST

/* An error is a signature's distance, scaled so that the squared step is 16 * `unit`. */
#define WORST 65535u
#define DEAD_LINK_Q8 32 /* how much a link's death counts, beside the loss of its packets */
#define OUTLINE_BITS 16

/* Chosen on training clips; research/studies/robust_study.py measures what they give. */
#define FIRST_ERROR 4096 /* of a block that the host has never had */
#define SPARE_PRICE 12 /* of a changed block's bit on its second link, in 256ths of `unit` */
#define REFRESH_PRICE 48 /* likewise, against a still block's error over the frames it lasts */
#define LONGEST_WAIT 24 /* frames for which an error is taken to last */
#define OUTLINE_LEAVES_Q4 3 /* of a block's error */
#define DOUBT_Q2 4 /* how much of the host's error a syndrome allows for */

typedef struct {
    const wz_policy *policy;
    const wz_robust *robust;
    uint32_t unit, thirds;
    uint32_t weight_q8; /* the chance that the host depends on one given link */
    uint32_t turn; /* in which the block in hand is refreshed */
} planner;

static uint32_t bits_of(const wz_outlook *block) { return 4 + 6u * block->entries; }

/* Returns the order that sends a changed block whole, to a host that is `wrong` about it. */
static uint32_t whole(const planner *plan, uint32_t change, uint32_t wrong) {
    uint32_t level = 0, doubt = change + (wrong * DOUBT_Q2 >> 2);
    while (doubt >= plan->unit << level) level++;
    return plan->policy->syndromes && level < WZ_INTRA_LEVEL ? level << 3 | WZ_SYNDROME : WZ_INTRA;
}

/* Returns the cheapest order, by rate and distortion, for a changed block's second link. */
static uint32_t spare(const planner *plan, const wz_outlook *block, uint32_t change,
                      uint32_t wrong) {
    uint32_t price = plan->unit * SPARE_PRICE, in_time = plan->weight_q8 * (wrong + change);
    uint32_t in_space = (in_time * OUTLINE_LEAVES_Q4 >> 4) + price * OUTLINE_BITS;
    if (price * bits_of(block) < wz_min(in_time, in_space)) return whole(plan, change, wrong);
    return in_space < in_time ? WZ_OUTLINE : WZ_ELSEWHERE;
}

/* Returns the frames until a block is sent anyway. On two links, that may be on the other. */
static uint32_t wait_of(const planner *plan, uint32_t age) {
    if (plan->robust->links == 2) return LONGEST_WAIT;
    uint32_t wait = plan->turn - plan->policy->turn;
    if (plan->turn < plan->policy->turn) wait += plan->policy->refresh;
    return wz_min(wait, age < WZ_SETTLE_AGE ? WZ_SETTLE_AGE : LONGEST_WAIT);
}

/* Returns the links, a bit each, on which a block that has not changed is sent again. */
static uint32_t refreshed_on(const planner *plan, const wz_outlook *block, uint32_t row,
                             uint32_t age) {
    uint32_t last = plan->robust->links - 1u, links = 0;
    uint32_t price = plan->unit * REFRESH_PRICE * bits_of(block);
    uint32_t weight = plan->weight_q8 * wait_of(plan, age);
    for (uint32_t link = 0; link <= last; link++)
        links |= (uint32_t)(weight * block->wrong[link] > price) << link;
    if (plan->turn == plan->policy->turn) links |= 1u << ((row ^ plan->robust->odd_round) & last);
    if (age == WZ_SETTLE_AGE && !links) links = 1u << (block->wrong[last] > block->wrong[0]);
    return links;
}

static void update_errors(const planner *plan, wz_outlook *block, uint32_t change) {
    for (uint32_t link = 0; link < plan->robust->links; link++) {
        uint32_t wrong = wz_min(block->wrong[link] + change, WORST);
        uint32_t class = block->orders[link] & 7;
        if (class == WZ_OUTLINE)
            wrong = wrong * OUTLINE_LEAVES_Q4 >> 4;
        else if (!WZ_IS_RUN(class))
            wrong = wrong * plan->robust->loss_q8 >> 8;
        block->wrong[link] = (uint16_t)wrong;
    }
}

/* Returns whether the block is sent on any link. */
static bool plan_block(const planner *plan, wz_outlook *block, uint32_t row, uint32_t distance,
                       bool near, uint8_t *age) {
    const wz_policy *policy = plan->policy;
    uint32_t change = policy->key ? FIRST_ERROR : wz_min(distance << 12 >> plan->thirds, WORST);
    if (!policy->key && wz_changed(policy, distance, near)) {
        /* Rows alternate between the links, and change over each frame. */
        uint32_t home = (row ^ plan->robust->odd_frame) & (plan->robust->links - 1u);
        block->orders[home] = (uint8_t)whole(plan, change, block->wrong[home]);
        if (plan->robust->links == 2)
            block->orders[!home] = (uint8_t)spare(plan, block, change, block->wrong[!home]);
        *age = 0;
    } else {
        if (*age < 255) ++*age;
        uint32_t links = policy->key ? 3 : refreshed_on(plan, block, row, *age);
        block->orders[0] = links & 1 ? WZ_SETTLED : WZ_SKIP;
        block->orders[1] = links & 2 ? WZ_SETTLED : WZ_SKIP;
        if (!links) return false;
        if (*age < WZ_SETTLE_AGE) *age = WZ_SETTLE_AGE;
    }
    update_errors(plan, block, change);
    return true;
}

void wz_robust_plan(wzcam_encoder *encoder) {
    wz_workspace *work = &encoder->shared.workspace;
    wz_selection *selection = &encoder->slicer.selection;
    wz_policy *policy = &encoder->one_way->policy;
    wz_robust *robust = encoder->one_way->robust;
    robust->link = 0;
    robust->odd_frame ^= !policy->key;
    robust->odd_round ^= !policy->key && !policy->turn;
    planner plan = {policy, robust, 0, policy->qp * 43u >> 7, 256, 0};
    plan.unit = wz_unit_q8[policy->qp - 3 * plan.thirds];
    if (robust->links == 2) plan.weight_q8 = robust->loss_q8 + (uint32_t)DEAD_LINK_Q8;

    wz_place *at = &encoder->slicer.place;
    for (uint32_t place = 0; place < policy->blocks;) {
        uint32_t columns = selection->grid.columns[at->plane > 0];
        uint8_t *age = wz_age_at(selection, at);
        wz_strip strip;
        strip.blocks = wz_min(columns - at->column, WZ_STRIP_BLOCKS);
        wz_measure_blocks(encoder, WZ_DETAIL_GAIN_Q6, selection->signatures + place, &strip);
        for (uint32_t index = 0; index < strip.blocks; index++, age++, place++) {
            uint32_t distance = work->measured[index].distance;
            plan.turn += place == (plan.turn + 1) * policy->refresh_blocks;
            bool near = !*age || !age[-1] || !*(age - columns - 1);
            if (plan_block(&plan, robust->blocks + place, at->row, distance, near, age) &&
                !WZ_HAS_JPEG(encoder))
                selection->signatures[place] = work->measured[index].signature;
            wz_policy_observe(policy, distance);
        }
        wz_advance(at, &selection->grid, strip.blocks);
    }
    at->plane = at->column = at->row = 0;
}

#endif
