/* Measures a stretch of code: its time, its stack, and where the time goes. */
#ifndef METER_H
#define METER_H

#include <stdbool.h>
#include <stdint.h>

#define METER_BIN_BYTES 4

typedef struct {
    uint32_t ticks, stack_bytes;
} meter_reading;

/* Returns true if ticks are the processor's cycles, and false if they are board_timer's. */
bool meter_start(void);

void meter_run(void (*work)(void), meter_reading *reading);

/* Takes two instructions a turn, to check the counter against. `turns` is not 0. */
void meter_spin(uint32_t turns);

/* Counts, every `period` clocks of meter_run, the METER_BIN_BYTES of code that it is in. `bins`
 * has meter_bin_count() words. A period of 0 turns it off. It stops system_now_ms. */
void meter_profile(uint32_t period, uint32_t *bins);
uint32_t meter_bin_count(void);

#endif
