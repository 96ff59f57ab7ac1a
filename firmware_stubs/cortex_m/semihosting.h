/* Reads a file of the machine that runs the emulator, far faster than its UART could carry it. */
#ifndef SEMIHOSTING_H
#define SEMIHOSTING_H

#include <stdbool.h>
#include <stdint.h>

/* Faults on a real board that has no debugger. `path` has a zero after its `length` bytes. */
bool semihosting_read_file(const char *path, uint32_t length, uint8_t *out, uint32_t size);

#endif
