/* Receives many datagrams with one system call. */
#ifndef DAEMON_NET_INBOX_H
#define DAEMON_NET_INBOX_H

#include "daemon/net/inet.h"

#include <stddef.h>
#include <stdint.h>

enum {
    INBOX_BYTES = 256 << 10, /* small enough to stay in the cache */
    INBOX_MAX_SLOTS = 64,
    INBOX_LARGEST_SLOT = 1 << 16,
};

/* One datagram, or several from one sender that UDP_GRO has joined. */
struct arrival {
    const union inet *from;
    union inet to; /* none unless the socket tracks destinations */
    const uint8_t *bytes;
    size_t size;
    size_t segment; /* the size of each datagram but the last */
};

struct inbox {
    unsigned slots;
    unsigned filled;
    struct mmsghdr messages[INBOX_MAX_SLOTS];
    struct inbox_slot {
        struct iovec piece;
        union inet from;
        _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct in6_pktinfo)) +
                                              CMSG_SPACE(sizeof(int))];
    } slot[INBOX_MAX_SLOTS];
    uint8_t bytes[INBOX_BYTES];
};

/* A longer arrival is cut to `slot_bytes`, which is at most INBOX_LARGEST_SLOT. */
void inbox_init(struct inbox *inbox, size_t slot_bytes);

/* Replaces the arrivals with those that wait at `fd`. True if more may be waiting. */
bool inbox_fill(struct inbox *inbox, int fd);

/* index < filled. */
struct arrival inbox_arrival(struct inbox *inbox, unsigned index);

#endif
