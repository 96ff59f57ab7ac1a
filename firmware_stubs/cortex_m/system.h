/* What every Cortex-M has: start-up, a clock, sleep, and a buffered UART on top of board.h. */
#ifndef SYSTEM_H
#define SYSTEM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* From the linker script. The arena is all the RAM that is free for the encoder and its frame. */
extern uint8_t arena_start[], arena_end[], code_start[], code_end[];

int main(void);
void system_restart(void);

uint32_t system_clock_hz(void);
uint32_t system_now_ms(void);

/* Stops the millisecond clock for good. While system_run_tick has it running, the tick then calls
 * `sample` every `period` clocks with the address of the instruction that it interrupted. */
void system_take_tick(uint32_t period, void (*sample)(uint32_t address));
void system_run_tick(bool running);

/* Sleeps until a byte arrives or the clock ticks. */
void system_sleep(void);

/* Sleeps until a byte arrives, or `duration_ms` after `start_ms`. */
void system_sleep_for(uint32_t start_ms, uint32_t duration_ms);

bool uart_read(uint8_t *byte);
void uart_write(const uint8_t *bytes, size_t length);

#endif
