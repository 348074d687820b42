/* A socket on a configured address, bound as soon as DNS and the network allow. */
#ifndef DAEMON_NET_LISTENER_H
#define DAEMON_NET_LISTENER_H

#include "daemon/net/lookup.h"

struct listener {
    /* The owner sets these, and zeroes the rest. */
    struct lookup lookup;
    void *context;
    void (*bound)(void *context); /* before anything is read */
    void (*readable)(void *context);

    bool listening;
    int fd;           /* while listening */
    union inet local; /* likewise */

    bool waiting; /* has logged that the address is not on this host */
    uv_timer_t retry;
    uv_poll_t poll;
};

/* An address that can never be bound fails the runtime, now or once its name is resolved. */
void listener_start(struct listener *listener);

/* Datagrams that found the socket's buffer full. */
uint64_t listener_drops(const struct listener *listener);

/* For the `release` of runtime_alloc(). */
void listener_release(struct listener *listener);

#endif
