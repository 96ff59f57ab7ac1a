#pragma once
/* What the mock boards share: a clock that can jump, a film, and a serial line on stdout. */
#include <stddef.h>
#include <stdint.h>

uint64_t mock_now_us(void);
void mock_skip_us(uint64_t duration);

/* Fills `pixels` from $MOCK_FILM/FORMAT, and returns the frame's count. The first three of a
 * boot are dark. The film stands still while $MOCK_FILM/still exists. */
unsigned mock_expose(const char *format, uint8_t *pixels, size_t size);

/* What is marked so outlasts mock_restart, which is otherwise a new start of the program. */
#define MOCK_RETAINED __attribute__((section("retained")))
extern uint8_t __start_retained[], __stop_retained[];
_Noreturn void mock_restart(void);

/* Returns $MOCK_FILM/NAME, which lasts until the next call. */
const char *mock_path(const char *name);

/* Adds "TIME_MS EVENT VALUE" to $MOCK_FILM/events. */
void mock_note(const char *event, long long value);

size_t mock_read(void *bytes, size_t size, int wait_ms);
void mock_write(const void *bytes, size_t length);

/* As mock_write, but a transfer that fills its last 64 bytes is held back until the next. */
void mock_usb_write(const void *bytes, size_t length);
