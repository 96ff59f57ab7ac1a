/* Lets a host drive an encoder on this board call by call, with frames of its own, and time it.
 * README.md defines the packets. A product can leave this out. */
#ifndef TEST_PORT_H
#define TEST_PORT_H

#include <stdbool.h>
#include <stdint.h>

#ifndef WZCAM_BUILD_ID
#define WZCAM_BUILD_ID 0
#endif

void test_port_start(void);

/* Sees every byte from the UART. Returns true once a host has taken the arena and the clock. */
bool test_port_receive(uint8_t byte);

#endif
