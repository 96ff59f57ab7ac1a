#include "system.h"

#include "board.h"

#define SYSTICK_CONTROL REGISTER(0xE000E010)
#define SYSTICK_RELOAD REGISTER(0xE000E014)
#define SYSTICK_VALUE REGISTER(0xE000E018)
#define SYSTICK_INTERRUPTING 6 /* and on the processor's clock */
#define NVIC_ENABLE(irq) REGISTER(0xE000E100 + 4 * ((irq) >> 5))
#define VECTOR_TABLE REGISTER(0xE000ED08)
#define RESET_CONTROL REGISTER(0xE000ED0C)
#define RESET_REQUEST 0x05FA0004
#define CONFIGURATION REGISTER(0xE000ED14)
#define TRAP_UNALIGNED 8

#define RING_BYTES 2048 /* more than the longest packet, which may come while a frame is coded */

extern uint32_t data_image[], data_start[], data_end[], bss_end[], stack_top[];

static uint32_t clock_hz;
static volatile uint32_t now_ms;
static void (*volatile sampler)(uint32_t address);
static volatile uint8_t ring[RING_BYTES];
static volatile uint32_t ring_written, ring_read;

void system_run_tick(bool running) {
    SYSTICK_CONTROL = SYSTICK_INTERRUPTING | (running && SYSTICK_RELOAD);
}

void system_take_tick(uint32_t period, void (*sample)(uint32_t address)) {
    system_run_tick(false);
    sampler = sample;
    SYSTICK_RELOAD = period ? period - 1 : 0;
    SYSTICK_VALUE = 0;
}

void reset(void) {
    const uint32_t *from = data_image;
    for (uint32_t *word = data_start; word < bss_end; word++) *word = word < data_end ? *from++ : 0;
    __asm__ volatile("" ::: "memory"); /* the compiler cannot tell that this set every variable */
    VECTOR_TABLE = (uint32_t)code_start; /* a boot loader may have left its own */
#ifndef __ARM_FEATURE_UNALIGNED
    CONFIGURATION |= TRAP_UNALIGNED; /* an M0+ always does, and so must the M3 that stands for it */
#endif
    clock_hz = board_start();
    NVIC_ENABLE(board_uart_irq) = 1u << (board_uart_irq & 31);
    system_take_tick(clock_hz / 1000, NULL);
    system_run_tick(true);
    main();
    for (;;) __asm__ volatile("wfi");
}

void system_restart(void) {
    __asm__ volatile("dsb" ::: "memory");
    RESET_CONTROL = RESET_REQUEST;
    for (;;) continue;
}

/* The host shows text between packets as a log line, and rejoins after the restart. */
static void on_fault(void) {
    static const uint8_t message[] = "wzcam: processor fault\n";
    uart_write(message, sizeof message);
    system_restart();
}

void system_on_uart(void) {
    for (int32_t byte; (byte = board_uart_get()) >= 0;) {
        if (ring_written - ring_read == RING_BYTES) continue;
        ring[ring_written % RING_BYTES] = (uint8_t)byte;
        ring_written++;
    }
}

__attribute__((used)) static void on_tick_with_frame(const uint32_t *saved_registers) {
    if (sampler)
        sampler(saved_registers[6]);
    else
        now_ms++;
}

__attribute__((naked)) static void on_tick(void) {
    __asm__("mov r0, sp\n push {r0, lr}\n bl on_tick_with_frame\n pop {r0, pc}");
}

/* The board's BOARD_UART_IRQ continues this table. */
__attribute__((section(".vectors"), used)) static void (*const vectors[16])(void) = {
    [0] = (void (*)(void))stack_top, [1] = reset, [2 ... 14] = on_fault, [15] = on_tick,
};

uint32_t system_clock_hz(void) { return clock_hz; }
uint32_t system_now_ms(void) { return now_ms; }

void system_sleep(void) {
    /* Masked, so that a byte cannot slip in between the test and the sleep. It still wakes us. */
    __asm__ volatile("cpsid i" ::: "memory");
    if (ring_read == ring_written) __asm__ volatile("wfi");
    __asm__ volatile("cpsie i" ::: "memory");
}

void system_sleep_for(uint32_t start_ms, uint32_t duration_ms) {
    while (ring_read == ring_written && now_ms - start_ms < duration_ms) system_sleep();
}

bool uart_read(uint8_t *byte) {
    if (ring_read == ring_written) return false;
    *byte = ring[ring_read % RING_BYTES];
    ring_read++;
    return true;
}

void uart_write(const uint8_t *bytes, size_t length) {
    while (length--) board_uart_put(*bytes++);
}
