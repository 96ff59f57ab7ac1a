/* What outlasts the ESP32's deep sleep, and what ends it. These are the parts of a stream_power. */
#ifndef DEEP_SLEEP_H
#define DEEP_SLEEP_H

#include "stream.h"

extern stream_retained deep_sleep_retained;

/* Call it first of all. It sets up the clock and the wake pin. */
void deep_sleep_setup(void);

/* Turns a time of esp_timer, which starts again at each wake, into one that runs through sleep. */
uint64_t deep_sleep_clock_us(uint64_t timer_us);

bool deep_sleep_triggered(void);
bool deep_sleep_store(const void *state, size_t size);
bool deep_sleep_load(void *state, size_t size);
_Noreturn void deep_sleep_until(uint64_t wake_us);

#endif
