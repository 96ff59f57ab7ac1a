#include "meter.h"

#include "board.h"
#include "system.h"

#if defined(__riscv)
#define READ_STACK_POINTER "mv %0, sp"
#define SPIN "1: addi %0, %0, -1\n bnez %0, 1b"
#elif defined(__XTENSA__)
#define READ_STACK_POINTER "mov %0, sp"
#define SPIN "1: addi %0, %0, -1\n bnez %0, 1b"
#else
#define READ_STACK_POINTER "mov %0, sp"
#define SPIN ".syntax unified\n 1: subs %0, #1\n bne 1b"
#endif

#define DEBUG_CONTROL REGISTER(0xE000EDFC)
#define TRACE_ON (1u << 24)
#define DWT_CONTROL REGISTER(0xE0001000)
#define DWT_CYCLES REGISTER(0xE0001004)
#define DWT_LOCK REGISTER(0xE0001FB0)
#define DWT_KEY 0xC5ACCE55

#define PAINT 0xA5C3E187
#define PAINTED_WORDS 512

static bool has_cycles;
static uint32_t *profile_bins;

bool meter_start(void) {
#ifdef __thumb2__
    DEBUG_CONTROL |= TRACE_ON;
    DWT_LOCK = DWT_KEY; /* the Cortex-M7 starts locked */
    DWT_CONTROL |= 1;
    uint32_t before = DWT_CYCLES;
    __asm__ volatile("isb");
    has_cycles = DWT_CYCLES != before;
#endif
    return has_cycles;
}

void meter_spin(uint32_t turns) { __asm__ volatile(SPIN : "+r"(turns) : : "cc"); }

uint32_t meter_bin_count(void) { return (uint32_t)(code_end - code_start) / METER_BIN_BYTES + 1; }

static void count_sample(uint32_t address) {
    profile_bins[(address - (uint32_t)code_start) / METER_BIN_BYTES]++;
}

void meter_profile(uint32_t period, uint32_t *bins) {
    system_take_tick(period, period ? count_sample : NULL);
    profile_bins = bins;
    if (period)
        for (uint32_t i = 0; i < meter_bin_count(); i++) bins[i] = 0;
}

void meter_run(void (*work)(void), meter_reading *reading) {
    volatile uint32_t *top;
    __asm__ volatile(READ_STACK_POINTER : "=r"(top));
    volatile uint32_t *deepest = top - PAINTED_WORDS;
    for (volatile uint32_t *word = deepest; word != top; word++) *word = PAINT;

    system_run_tick(true);
    uint32_t start = has_cycles ? DWT_CYCLES : board_timer();
    work();
    reading->ticks = (has_cycles ? DWT_CYCLES : board_timer()) - start;
    system_run_tick(false);

    while (deepest != top && *deepest == PAINT) deepest++;
    reading->stack_bytes = 4 * (uint32_t)(top - deepest);
}
