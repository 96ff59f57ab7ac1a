/* QEMU's `virt` machine with an RV32IMC processor. Here uart_read waits for its byte. */
#include "board.h"
#include "system.h"

#define TIMER_HZ 10000000
#define TIME REGISTER(0x0200BFF8)
#define TIME_HIGH REGISTER(0x0200BFFC)
#define ALARM (*(volatile uint64_t *)0x02004000)
#define POWER REGISTER(0x00100000)
#define POWER_OFF 0x5555

#define UART ((volatile uint8_t *)0x10000000)
enum { DATA, INTERRUPTS, LINE_STATUS = 5 };
enum { RECEIVED = 1, CAN_TRANSMIT = 32 };

#define UART_IRQ 10
#define PLIC_PRIORITY REGISTER(0x0C000000 + 4 * UART_IRQ)
#define PLIC_ENABLE REGISTER(0x0C002000)
#define PLIC_CLAIM REGISTER(0x0C200004)

enum { INTERRUPTS_ON = 8, TIMER_INTERRUPT = 1 << 7, EXTERNAL_INTERRUPT = 1 << 11 };

#define READ_CSR(name, word) __asm__ volatile("csrr %0, " name : "=r"(word))
#define WRITE_CSR(name, word) __asm__ volatile("csrw " name ", %0" : : "r"(word) : "memory")

__asm__(".section .start, \"ax\"\n la sp, stack_top\n j main\n .text");

static void (*sampler)(uint32_t address);
static uint32_t tick_period, until_tick;

static void set_alarm(uint32_t ticks) { ALARM = ((uint64_t)TIME_HIGH << 32 | TIME) + ticks; }

__attribute__((interrupt, aligned(4))) static void on_trap(void) {
    uint32_t cause, address;
    READ_CSR("mcause", cause);
    READ_CSR("mepc", address);
    if (!(cause >> 31)) system_restart();
    sampler(address);
    set_alarm(tick_period);
}

uint32_t board_start(void) {
    WRITE_CSR("mtvec", on_trap);
    WRITE_CSR("mie", EXTERNAL_INTERRUPT);
    PLIC_PRIORITY = 1;
    PLIC_ENABLE = 1 << UART_IRQ;
    UART[INTERRUPTS] = RECEIVED;
    return TIMER_HZ;
}

uint32_t board_timer(void) {
    uint32_t instructions;
    READ_CSR("minstret", instructions);
    return instructions;
}

uint32_t system_clock_hz(void) { return TIMER_HZ; }

/* There is no camera to go back to, so the emulator ends. */
void system_restart(void) {
    for (;;) POWER = POWER_OFF;
}

void system_take_tick(uint32_t period, void (*sample)(uint32_t address)) {
    until_tick = tick_period = period;
    sampler = sample;
}

void system_run_tick(bool running) {
    if (!tick_period) return;
    if (running) {
        set_alarm(until_tick);
        WRITE_CSR("mie", TIMER_INTERRUPT);
        WRITE_CSR("mstatus", INTERRUPTS_ON);
    } else {
        WRITE_CSR("mstatus", 0);
        WRITE_CSR("mie", EXTERNAL_INTERRUPT); /* it ends WFI, and is never taken */
        until_tick = (uint32_t)ALARM - TIME;
        if (until_tick > tick_period) until_tick = 0;
    }
}

bool uart_read(uint8_t *byte) {
    while (!(UART[LINE_STATUS] & RECEIVED)) {
        __asm__ volatile("wfi");
        PLIC_CLAIM = PLIC_CLAIM;
    }
    *byte = UART[DATA];
    return true;
}

void uart_write(const uint8_t *bytes, size_t length) {
    while (length--) {
        while (!(UART[LINE_STATUS] & CAN_TRANSMIT)) continue;
        UART[DATA] = *bytes++;
    }
}
