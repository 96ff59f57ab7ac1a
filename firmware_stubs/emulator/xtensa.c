/* QEMU's `sim` machine with an Xtensa LX106. It has no UART, so the emulator's standard input and
 * output stand in for one, and uart_read waits for its byte. */
#include "board.h"
#include "semihosting.h"
#include "system.h"

#define CLOCK_HZ 40000000
#define TIMER_INTERRUPT (1 << 6)

enum { EXIT = 1, READ = 3, WRITE, OPEN, CLOSE };
enum { INPUT, OUTPUT };

#define READ_SPECIAL(name, word) __asm__ volatile("rsr %0, " name : "=r"(word))
#define WRITE_SPECIAL(name, word) __asm__ volatile("wsr %0, " name : : "r"(word) : "memory")

/* Every exception enters 0x30 bytes into the vectors. It saves what a C function may change. */
__asm__(".macro each_register operation\n"
        ".irp n, 0, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11\n \\operation a\\n, sp, 4 * \\n\n .endr\n"
        ".endm\n"
        ".section .start, \"ax\"\n"
        "j reset\n .org 0x30\n j exception\n"
        ".text\n .literal_position\n .align 4\n"
        "reset: movi sp, stack_top\n call0 main\n"
        "exception: addi sp, sp, -48\n each_register s32i\n rsr a2, sar\n s32i a2, sp, 4\n"
        "call0 on_exception\n"
        "l32i a2, sp, 4\n wsr a2, sar\n each_register l32i\n addi sp, sp, 48\n rfe");

static void (*sampler)(uint32_t address);
static uint32_t tick_period, until_tick;

static int32_t call(uint32_t operation, uint32_t first, uint32_t second, uint32_t third) {
    register uint32_t a2 __asm__("a2") = operation, a3 __asm__("a3") = first;
    register uint32_t a4 __asm__("a4") = second, a5 __asm__("a5") = third;
    __asm__ volatile("simcall" : "+r"(a2), "+r"(a3) : "r"(a4), "r"(a5) : "memory");
    return (int32_t)a2;
}

__attribute__((used)) void on_exception(void) {
    enum { INTERRUPT = 4 };
    uint32_t cause, address;
    READ_SPECIAL("exccause", cause);
    READ_SPECIAL("epc1", address);
    if (cause != INTERRUPT) system_restart();
    sampler(address);
    WRITE_SPECIAL("ccompare0", board_timer() + tick_period);
}

uint32_t board_start(void) {
    WRITE_SPECIAL("vecbase", code_start);
    WRITE_SPECIAL("ps", 0);
    return CLOCK_HZ;
}

uint32_t board_timer(void) {
    uint32_t clocks;
    READ_SPECIAL("ccount", clocks);
    return clocks;
}

uint32_t system_clock_hz(void) { return CLOCK_HZ; }

/* There is no camera to go back to, so the emulator ends. */
void system_restart(void) {
    for (;;) call(EXIT, 0, 0, 0);
}

void system_take_tick(uint32_t period, void (*sample)(uint32_t address)) {
    until_tick = tick_period = period;
    sampler = sample;
}

void system_run_tick(bool running) {
    if (!tick_period) return;
    if (running) WRITE_SPECIAL("ccompare0", board_timer() + until_tick);
    WRITE_SPECIAL("intenable", running ? TIMER_INTERRUPT : 0);
    uint32_t alarm;
    READ_SPECIAL("ccompare0", alarm);
    until_tick = alarm - board_timer();
    if (until_tick - 2 > tick_period) until_tick = 2; /* a nearer alarm might pass as it is set */
}

bool uart_read(uint8_t *byte) { return call(READ, INPUT, (uint32_t)byte, 1) == 1; }

void uart_write(const uint8_t *bytes, size_t length) {
    for (int32_t sent; length; bytes += sent, length -= (size_t)sent)
        if ((sent = call(WRITE, OUTPUT, (uint32_t)bytes, length)) < 0) system_restart();
}

bool semihosting_read_file(const char *path, uint32_t length, uint8_t *out, uint32_t size) {
    (void)length;
    int32_t file = call(OPEN, (uint32_t)path, 0, 0);
    if (file < 0) return false;
    int32_t count = call(READ, (uint32_t)file, (uint32_t)out, size);
    call(CLOSE, (uint32_t)file, 0, 0);
    return count == (int32_t)size;
}
