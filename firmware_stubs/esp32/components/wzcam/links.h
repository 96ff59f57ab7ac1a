#ifndef LINKS_H
#define LINKS_H

#include "stream.h"

/* The console's port: the chip's own USB if that is the console, and UART 0 if not. */
const stream_link *serial_link_open(void);

/* Returns before Wi-Fi is joined. Packets are lost until it is, and whenever it drops. */
const stream_link *udp_link_open(void);

#endif
