/* What the mock boards share: a clock that can jump, a film, and a serial line on stdout. */
#include <stddef.h>
#include <stdint.h>

uint64_t mock_now_us(void);
void mock_skip_us(uint64_t duration);

/* Fills `pixels` from $MOCK_FILM/FORMAT, and returns the frame's count. The first three are dark. */
unsigned mock_expose(const char *format, uint8_t *pixels, size_t size);

size_t mock_read(void *bytes, size_t size, int wait_ms);
void mock_write(const void *bytes, size_t length);

/* As mock_write, but a transfer that fills its last 64 bytes is held back until the next. */
void mock_usb_write(const void *bytes, size_t length);
