#ifndef LINKS_H
#define LINKS_H

#include "stream.h"

/* The console's port: the chip's own USB if that is the console, and UART 0 if not. */
const stream_link *serial_link_open(void);

/* Packets are lost until Wi-Fi is joined, and whenever it drops. */
const stream_link *udp_link_open(void);

/* The first `on` joins the network, waiting up to 10 s. Off is modem sleep, which stays joined. */
void udp_link_radio(bool on);

/* Leaves the network, as deep sleep requires. */
void udp_link_close(void);

#endif
