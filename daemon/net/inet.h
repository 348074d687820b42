/* An IPv4 or IPv6 address with its port. */
#ifndef DAEMON_NET_INET_H
#define DAEMON_NET_INET_H

#include <netinet/in.h>
#include <stdbool.h>

/* All zero means none. */
union inet {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

struct inet_text {
    char text[INET6_ADDRSTRLEN + sizeof "[]:65535"];
};

socklen_t inet_size(const union inet *address);

/* Orders by family with IPv4 first, then by address and port. Fit for qsort(). */
int inet_compare(const void *left, const void *right);

bool inet_is_wildcard(const union inet *address);
bool inet_is_multicast(const union inet *address);

/* "192.0.2.1:7000" or "[2001:db8::1]:7000". */
struct inet_text inet_format(const union inet *address);

#endif
