/* What the firmware needs of a board. To add one, write a file like mps2.c and a linker script. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))

#ifndef WZCAM_BAUD
#define WZCAM_BAUD 115200
#endif

/* Starts the clocks, the UART and the timer, and returns the processor's clock in Hz. */
uint32_t board_start(void);

/* Only the UART's interrupt is ever enabled, so the vector table ends with it. */
#define BOARD_UART_IRQ(irq)                                                                       \
    __attribute__((section(".vectors.irq"), used)) static void (*const vectors[irq + 1])(void) = { \
        [irq] = system_on_uart};                                                                  \
    const uint32_t board_uart_irq = irq

extern const uint32_t board_uart_irq;
void system_on_uart(void);
void board_uart_put(uint8_t byte);

/* Called from the UART's interrupt. Returns a received byte, or -1. */
int32_t board_uart_get(void);

/* Counts up and wraps at 2^32. It stands in for the cycle counter, which QEMU lacks. */
uint32_t board_timer(void);

#endif
