/* The test port alone, for measuring the core on processors that have no camera program here. */
#include "board.h"
#include "system.h"
#include "test_port.h"

extern uint32_t bss_start[], bss_end[];

int main(void) {
    for (volatile uint32_t *word = bss_start; word != bss_end; word++) *word = 0;
    board_start();
    test_port_start();
    for (uint8_t byte; uart_read(&byte);) test_port_receive(byte);
    system_restart();
    return 0;
}
