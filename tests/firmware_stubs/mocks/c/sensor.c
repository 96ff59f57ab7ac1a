#include "sensor.h"

#include <assert.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static uint64_t skipped_us;

uint64_t mock_now_us(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000 + skipped_us;
}

/* Takes the place of malloc, in the test that wants it to fail. */
void *no_memory(size_t size) { return (void)size, NULL; }

void mock_skip_us(uint64_t duration) { skipped_us += duration; }

unsigned mock_expose(const char *format, uint8_t *pixels, size_t size) {
    static FILE *film;
    static unsigned count;
    if (!film) {
        assert(chdir(getenv("MOCK_FILM")) == 0);
        assert((film = fopen(format, "rb")));
    }
    while (fread(pixels, 1, size, film) < size) rewind(film);
    if (count < 3) memset(pixels, 0, size);
    return count++;
}

size_t mock_read(void *bytes, size_t size, int wait_ms) {
    struct pollfd input = {0, POLLIN, 0};
    if (poll(&input, 1, wait_ms) < 1) return 0;
    ssize_t length = read(0, bytes, size);
    return length > 0 ? (size_t)length : 0;
}

void mock_write(const void *bytes, size_t length) {
    assert(write(1, bytes, length) == (ssize_t)length);
}

void mock_usb_write(const void *bytes, size_t length) {
    static uint8_t held[8192];
    static size_t held_length;
    assert(held_length + length <= sizeof held);
    memcpy(held + held_length, bytes, length);
    held_length += length;
    if (length % 64 == 0) return;
    mock_write(held, held_length);
    held_length = 0;
}
