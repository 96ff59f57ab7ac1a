/* Arm's MPS2 with the AN385 (Cortex-M3), AN386 (Cortex-M4) or AN500 (Cortex-M7) image. */
#include "board.h"

#define CLOCK_HZ 25000000

#define UART_DATA REGISTER(0x40004000)
#define UART_STATE REGISTER(0x40004004)
#define UART_CONTROL REGISTER(0x40004008)
#define UART_CLEAR REGISTER(0x4000400C)
#define UART_DIVIDER REGISTER(0x40004010)
#define UART_TRANSMIT 1u /* the same bits in STATE, CONTROL and CLEAR */
#define UART_RECEIVE 2u
#define UART_RECEIVE_INTERRUPT 8u

#define TIMER_CONTROL REGISTER(0x40000000)
#define TIMER_VALUE REGISTER(0x40000004)
#define TIMER_RELOAD REGISTER(0x40000008)

BOARD_UART_IRQ(0);

uint32_t board_start(void) {
    UART_DIVIDER = CLOCK_HZ / WZCAM_BAUD;
    UART_CONTROL = UART_TRANSMIT | UART_RECEIVE | UART_RECEIVE_INTERRUPT;
    (void)UART_DATA; /* QEMU holds back bytes that came before this, until the register is read */
    TIMER_RELOAD = UINT32_MAX;
    TIMER_CONTROL = 1;
    return CLOCK_HZ;
}

void board_uart_put(uint8_t byte) {
    while (UART_STATE & UART_TRANSMIT) continue;
    UART_DATA = byte;
}

int32_t board_uart_get(void) {
    UART_CLEAR = UART_RECEIVE;
    return UART_STATE & UART_RECEIVE ? (uint8_t)UART_DATA : -1;
}

uint32_t board_timer(void) { return ~TIMER_VALUE; }
