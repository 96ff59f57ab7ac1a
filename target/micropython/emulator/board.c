/* Start-up, console and clocks of the mps2-an386. */

#include <string.h>

#include "py/mphal.h"
#include "py/runtime.h"
#include "py/stream.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define UART_DATA REGISTER(0x40004000)
#define UART_STATE REGISTER(0x40004004)
#define UART_CONTROL REGISTER(0x40004008)
#define UART_INTERRUPT REGISTER(0x4000400C)
#define UART_DIVIDER REGISTER(0x40004010)
#define TIMER_CONTROL REGISTER(0x40000000)
#define TIMER_VALUE REGISTER(0x40000004)
#define TIMER_RELOAD REGISTER(0x40000008)
#define SYSTICK_CONTROL REGISTER(0xE000E010)
#define SYSTICK_RELOAD REGISTER(0xE000E014)
#define NVIC_ENABLE REGISTER(0xE000E100)
#define NVIC_SET_PENDING REGISTER(0xE000E200)
#define COPROCESSOR_ACCESS REGISTER(0xE000ED88)

enum { TRANSMIT_FULL = 1, RECEIVE_FULL = 2, TICKS_PER_US = 25, INPUT_SIZE = 4096 };

extern char stack_top[], bss_start[], bss_end[];
int main(void);

static volatile uint8_t input[INPUT_SIZE];
static volatile uint32_t input_written, input_read;

/* A byte that does not fit stays in the UART, which makes QEMU hold back the rest. */
static void on_uart_receive(void)
{
    UART_INTERRUPT = RECEIVE_FULL;
    while ((UART_STATE & RECEIVE_FULL) && input_written - input_read < INPUT_SIZE) {
        uint8_t byte = UART_DATA;
        if (byte == mp_interrupt_char) {
            mp_sched_keyboard_interrupt();
        } else {
            input[input_written % INPUT_SIZE] = byte;
            input_written++;
        }
    }
}

/* It only ends a wait. Time comes from the timer, since a busy host makes QEMU drop ticks. */
static void on_systick(void) {}

static void on_fault(void)
{
    mp_hal_stdout_tx_str("\r\nprocessor fault\r\n");
    for (;;) {
        MICROPY_INTERNAL_WFE(1);
    }
}

void on_reset(void)
{
    COPROCESSOR_ACCESS = 0xF << 20;
    memset(bss_start, 0, bss_end - bss_start);
    mp_hal_set_interrupt_char(-1);
    TIMER_RELOAD = TIMER_VALUE = UINT32_MAX;
    TIMER_CONTROL = 1;
    SYSTICK_RELOAD = 1000 * TICKS_PER_US - 1;
    SYSTICK_CONTROL = 7;
    UART_DIVIDER = 16;
    UART_CONTROL = 0xB; /* transmit, receive, and interrupt on receiving */
    NVIC_ENABLE = 1;
    (void)UART_DATA; /* makes QEMU offer input that came before the UART was on */
    main();
}

__attribute__((section(".vectors"), used)) static const void *const vectors[] = {
    stack_top, on_reset, on_fault, on_fault, [15] = on_systick, on_uart_receive,
};

int mp_hal_stdin_rx_chr(void)
{
    while (input_read == input_written) {
        mp_event_wait_indefinite();
    }
    int byte = input[input_read % INPUT_SIZE];
    input_read++;
    NVIC_SET_PENDING = UART_STATE & RECEIVE_FULL ? 1 : 0;
    return byte;
}

uintptr_t mp_hal_stdio_poll(uintptr_t events)
{
    return events & (MP_STREAM_POLL_WR | (input_read != input_written ? MP_STREAM_POLL_RD : 0));
}

mp_uint_t mp_hal_stdout_tx_strn(const char *text, size_t length)
{
    for (size_t at = 0; at < length; at++) {
        while (UART_STATE & TRANSMIT_FULL) {
        }
        UART_DATA = (uint8_t)text[at];
    }
    return length;
}

/* Under `-icount shift=0` a tick is 40 instructions. */
mp_uint_t mp_hal_ticks_cpu(void) { return ~TIMER_VALUE; }

/* True as long as it is read at least once in the timer's period of 171 s. */
uint64_t mp_hal_time_ns(void)
{
    static uint64_t ticks;
    ticks += (uint32_t)(mp_hal_ticks_cpu() - (uint32_t)ticks);
    return ticks * (1000 / TICKS_PER_US);
}

mp_uint_t mp_hal_ticks_us(void) { return mp_hal_time_ns() / 1000; }

mp_uint_t mp_hal_ticks_ms(void) { return mp_hal_time_ns() / 1000000; }

void mp_hal_delay_us(mp_uint_t duration)
{
    for (mp_uint_t start = mp_hal_ticks_us(); mp_hal_ticks_us() - start < duration;) {
    }
}

void mp_hal_delay_ms(mp_uint_t duration)
{
    for (mp_uint_t start = mp_hal_ticks_ms(); mp_hal_ticks_ms() - start < duration;) {
        mp_event_wait_ms(1);
    }
}
