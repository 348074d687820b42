#include "daemon/net/inet.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

static bool is_v4(const union inet *address)
{
    return address->any.sa_family == AF_INET;
}

static int port_of(const union inet *address)
{
    return ntohs(is_v4(address) ? address->v4.sin_port : address->v6.sin6_port);
}

socklen_t inet_size(const union inet *address)
{
    return is_v4(address) ? sizeof address->v4 : sizeof address->v6;
}

int inet_compare(const void *left, const void *right)
{
    const union inet *a = left;
    const union inet *b = right;

    if (a->any.sa_family != b->any.sa_family)
        return is_v4(a) ? -1 : 1;

    int order = is_v4(a) ? memcmp(&a->v4.sin_addr, &b->v4.sin_addr, sizeof a->v4.sin_addr)
                         : memcmp(&a->v6.sin6_addr, &b->v6.sin6_addr, sizeof a->v6.sin6_addr);

    return order ? order : port_of(a) - port_of(b);
}

bool inet_is_wildcard(const union inet *address)
{
    return is_v4(address) ? address->v4.sin_addr.s_addr == INADDR_ANY
                          : IN6_IS_ADDR_UNSPECIFIED(&address->v6.sin6_addr);
}

bool inet_is_multicast(const union inet *address)
{
    return is_v4(address) ? IN_MULTICAST(ntohl(address->v4.sin_addr.s_addr))
                          : IN6_IS_ADDR_MULTICAST(&address->v6.sin6_addr);
}

struct inet_text inet_format(const union inet *address)
{
    struct inet_text result;
    char host[INET6_ADDRSTRLEN] = "";

    if (is_v4(address))
        inet_ntop(AF_INET, &address->v4.sin_addr, host, sizeof host);
    else
        inet_ntop(AF_INET6, &address->v6.sin6_addr, host, sizeof host);
    snprintf(result.text, sizeof result.text, is_v4(address) ? "%s:%u" : "[%s]:%u", host,
             (uint16_t)port_of(address));
    return result;
}
