#include "semihosting.h"

enum { OPEN = 1, CLOSE = 2, READ = 6, READ_BINARY_MODE = 1 };

static int32_t call(uint32_t operation, uint32_t first, uint32_t second, uint32_t third) {
    uint32_t arguments[3] = {first, second, third};
#ifdef __riscv
    register uint32_t result __asm__("a0") = operation;
    register uint32_t *block __asm__("a1") = arguments;
    __asm__ volatile(".balign 16\n .option push\n .option norvc\n"
                     "slli x0, x0, 31\n ebreak\n srai x0, x0, 7\n .option pop"
                     : "+r"(result)
                     : "r"(block)
                     : "memory");
#else
    register uint32_t result __asm__("r0") = operation;
    register uint32_t *block __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xAB" : "+r"(result) : "r"(block) : "memory");
#endif
    return (int32_t)result;
}

bool semihosting_read_file(const char *path, uint32_t length, uint8_t *out, uint32_t size) {
    int32_t file = call(OPEN, (uint32_t)path, READ_BINARY_MODE, length);
    if (file < 0) return false;
    int32_t unread = call(READ, (uint32_t)file, (uint32_t)out, size);
    call(CLOSE, (uint32_t)file, 0, 0);
    return !unread;
}
