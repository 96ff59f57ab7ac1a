#include "sensor.h"

#include <assert.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static MOCK_RETAINED uint64_t skipped_us;
static MOCK_RETAINED long position;

const char *mock_path(const char *name) {
    static char path[4096];
    snprintf(path, sizeof path, "%s/%s", getenv("MOCK_FILM"), name);
    return path;
}

__attribute__((constructor)) static void restore(void) {
    if (!getenv("MOCK_RESTARTED")) return;
    FILE *file = fopen(mock_path("retained"), "rb");
    assert(fread(__start_retained, __stop_retained - __start_retained, 1, file) && !fclose(file));
}

void mock_restart(void) {
    FILE *file = fopen(mock_path("retained"), "wb");
    assert(fwrite(__start_retained, __stop_retained - __start_retained, 1, file) && !fclose(file));
    for (int descriptor = 3; descriptor < 32; descriptor++) close(descriptor);
    setenv("MOCK_RESTARTED", "1", 1);
    execl("/proc/self/exe", "board", (char *)NULL);
    abort();
}

void mock_note(const char *event, long long value) {
    FILE *file = fopen(mock_path("events"), "a");
    fprintf(file, "%llu %s %lld\n", (unsigned long long)mock_now_us() / 1000, event, value);
    fclose(file);
}

uint64_t mock_now_us(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000 + skipped_us;
}

/* Takes the place of malloc in the tests of memory, and gives no more than $MOCK_MEMORY at once. */
void *little_memory(size_t size) {
    return size > strtoul(getenv("MOCK_MEMORY"), NULL, 10) ? NULL : calloc(1, size);
}

void mock_skip_us(uint64_t duration) { skipped_us += duration; }

unsigned mock_expose(const char *format, uint8_t *pixels, size_t size) {
    static FILE *film;
    static unsigned count;
    if (!film) assert((film = fopen(mock_path(format), "rb")));
    fseek(film, access(mock_path("still"), F_OK) ? position : 0, SEEK_SET);
    while (fread(pixels, 1, size, film) < size) rewind(film);
    if (count < 3)
        memset(pixels, 0, size);
    else
        position = ftell(film);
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
