/* UDP ports and sockets on loopback that no other running test has. */
#ifndef TESTS_SUPPORT_PORTS_H
#define TESTS_SUPPORT_PORTS_H

#include "daemon/net/inet.h"

#include <stddef.h>
#include <stdint.h>

/* The port that this test calls `name`. It is free on every local address when first asked for. */
uint16_t port_of(const char *name);

/* "127.0.0.1:PORT". */
const char *address_of(const char *name);
union inet inet_of(const char *name);

/* A socket at that address, with large buffers. A read from it gives up after a minute. */
int socket_at(const char *name);

void send_datagram(int fd, const char *to, const void *bytes, size_t size);

#endif
