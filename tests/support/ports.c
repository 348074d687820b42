#include "tests/support/ports.h"

#include "daemon/net/udp.h"
#include "tests/support/scratch.h"

#include <check.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/time.h>
#include <unistd.h>

enum {
    FIRST_PORT = 10000,
    PORT_COUNT = 22000, /* ends below those that the kernel hands out */
    MAX_NAMES = 32,
};

static union inet loopback(uint16_t port)
{
    return (union inet){.v4 = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {0}}};
}

/* Tests tell each other of a claim by holding the TCP port of the same number until they end. */
static bool claim(uint16_t port)
{
    union inet local = loopback(port);
    union inet any = {.v6 = {.sin6_family = AF_INET6, .sin6_port = htons(port)}};
    int lock = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    int probe = udp_open(AF_INET6);
    bool claimed =
        bind(lock, &local.any, sizeof local.v4) == 0 && bind(probe, &any.any, sizeof any.v6) == 0;

    close(probe);
    if (!claimed)
        close(lock);
    return claimed;
}

uint16_t port_of(const char *name)
{
    static struct {
        const char *name;
        uint16_t port;
    } known[MAX_NAMES];
    static unsigned count, tried;

    for (unsigned i = 0; i < count; i++) {
        if (strcmp(known[i].name, name) == 0)
            return known[i].port;
    }
    ck_assert_uint_lt(count, MAX_NAMES);
    known[count].name = formatted("%s", name);
    do {
        ck_assert_msg(tried < PORT_COUNT, "no port is free: %s", strerror(errno));
        known[count].port = FIRST_PORT + ((unsigned)getpid() * 7 + tried++) % PORT_COUNT;
    } while (!claim(known[count].port));
    return known[count++].port;
}

const char *address_of(const char *name)
{
    return formatted("127.0.0.1:%u", port_of(name));
}

union inet inet_of(const char *name)
{
    return loopback(port_of(name));
}

int socket_at(const char *name)
{
    union inet address = inet_of(name);
    struct timeval patience = {.tv_sec = 60};
    int fd = udp_open(AF_INET);

    ck_assert_msg(bind(fd, &address.any, sizeof address.v4) == 0 && fcntl(fd, F_SETFL, 0) == 0 &&
                      setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) == 0,
                  "cannot listen at %s: %s", name, strerror(errno));
    return fd;
}

void send_datagram(int fd, const char *to, const void *bytes, size_t size)
{
    union inet address = inet_of(to);

    ck_assert_int_eq(sendto(fd, bytes, size, 0, &address.any, sizeof address.v4), size);
}
