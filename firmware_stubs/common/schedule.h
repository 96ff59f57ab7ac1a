/* When frames fall due. They are numbered by the clock, so the video keeps its speed however many
 * are missed. */
#ifndef SCHEDULE_H
#define SCHEDULE_H

#include <stdint.h>

/* `frames` frames take `period_us`. The other fields start at zero. */
typedef struct {
    uint64_t frames, period_us;
    uint64_t first_us, last_us; /* when the first and the last frame were taken */
    uint64_t next_slot; /* a slot is one frame's share of the time since the first */
    uint32_t extra; /* frames that were taken before they were due */
} frame_schedule;

static inline uint64_t schedule_slot(const frame_schedule *schedule, uint64_t now_us) {
    if (!schedule->next_slot) return 0;
    return (now_us - schedule->first_us) * schedule->frames / schedule->period_us;
}

static inline int schedule_is_due(const frame_schedule *schedule, uint64_t now_us) {
    return schedule_slot(schedule, now_us) >= schedule->next_slot;
}

/* The time until the next slot begins; before the first frame, a whole slot. */
static inline uint64_t schedule_wait_us(const frame_schedule *schedule, uint64_t now_us) {
    uint64_t scaled = (schedule_slot(schedule, now_us) + 1) * schedule->period_us;
    uint64_t start_us = (scaled + schedule->frames - 1) / schedule->frames;
    return schedule->next_slot ? schedule->first_us + start_us - now_us : start_us;
}

/* Notes that a frame is taken, and returns its number. */
static inline uint32_t schedule_take(frame_schedule *schedule, uint64_t now_us) {
    uint64_t slot = schedule_slot(schedule, now_us);
    if (!schedule->next_slot) schedule->first_us = now_us;
    if (slot < schedule->next_slot) schedule->extra++;
    schedule->next_slot = slot + 1;
    schedule->last_us = now_us;
    return (uint32_t)slot + schedule->extra;
}

#endif
