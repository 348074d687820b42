/* A node's one socket, and the neighbours that it sends to and hears. */
#ifndef DAEMON_NET_NETWORK_H
#define DAEMON_NET_NETWORK_H

#include "conf/testbed.h"
#include "daemon/runtime.h"

struct network_setup {
    const struct testbed *testbed;
    unsigned self;
    bool offload; /* try UDP_SEGMENT and UDP_GRO */

    /* Run only from the loop. `peer` is a node's index. */
    void *context;
    void (*receive)(void *context, unsigned peer, const uint8_t *datagram, size_t size, usec now);
    bool (*hears)(void *context, unsigned peer); /* if not, its name is resolved again */
};

struct network;

/* Does not wait for DNS or for an interface. NULL after failing the runtime. */
struct network *network_open(struct runtime *runtime, const struct network_setup *setup);

/* The `send` of struct node_host. Drops what cannot go now. */
void network_send(struct network *network, unsigned peer, const uint8_t *datagrams, size_t size,
                  unsigned count);

/* Full datagrams that the socket's receive buffer holds. */
unsigned network_capacity(const struct network *network);

/* Datagrams that found it full. */
uint64_t network_drops(const struct network *network);

#endif
