#include "daemon/net/listener.h"

#include "daemon/net/udp.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

enum {
    FIRST_RETRY_MS = 5, /* a name in /etc/hosts is resolved by then */
    RETRY_MS = 200,
    OWN_NAME_ALIAS = 0x7F000101, /* 127.0.1.1 */
};

/* Debian points a host's own name at an address that no other host can reach. */
static union inet reachable(const struct listener *listener, union inet address)
{
    if (listener->lookup.address->kind == ADDRESS_NAME && address.any.sa_family == AF_INET &&
        address.v4.sin_addr.s_addr == htonl(OWN_NAME_ALIAS))
        address.v4.sin_addr.s_addr = INADDR_ANY;
    return address;
}

static int join_group(int fd, const union inet *address)
{
    struct group_req request = {0};

    memcpy(&request.gr_group, address, inet_size(address));
    return setsockopt(fd, address->any.sa_family == AF_INET ? IPPROTO_IP : IPPROTO_IPV6,
                      MCAST_JOIN_GROUP, &request, sizeof request);
}

/* Returns 0 or an errno. */
static int bind_to(struct listener *listener, union inet address)
{
    int fd = udp_open(address.any.sa_family);

    if (fd < 0)
        return errno;
    if (bind(fd, &address.any, inet_size(&address)) != 0 ||
        (inet_is_multicast(&address) && join_group(fd, &address) != 0)) {
        int error = errno;

        close(fd);
        return error;
    }
    listener->fd = fd;
    listener->local = address;
    listener->listening = true;
    return 0;
}

static void on_readable(uv_poll_t *poll, int status, int events)
{
    struct listener *listener = poll->data;

    (void)events;
    if (status < 0) /* libuv has stopped watching, but the next read clears a socket's error */
        uv_poll_start(poll, UV_READABLE, on_readable);
    listener->readable(listener->context);
}

static void begin_listening(struct listener *listener)
{
    struct runtime *runtime = listener->lookup.runtime;

    uv_timer_stop(&listener->retry);
    if (listener->waiting)
        runtime_log(runtime, EVENT(LEVEL_INFO, "listening",
                                   TEXT("address", inet_format(&listener->local).text)));
    if (listener->bound)
        listener->bound(listener->context);
    runtime_poll(runtime, &listener->poll, listener->fd, on_readable, listener);
}

static void keep_waiting(struct listener *listener)
{
    const char *address = listener->lookup.address->text;

    if (listener->waiting)
        return;
    listener->waiting = true;
    runtime_log(listener->lookup.runtime,
                EVENT(LEVEL_WARN, "address_missing", TEXT("address", address),
                      MESSAGE("This host does not have the address %s. The node waits for it: "
                              "bring the interface up, or check that this is the right host.",
                              address)));
}

static void give_up(struct listener *listener, int error)
{
    const char *address = listener->lookup.address->text;
    const char *advice = "Check the address, and the limits of this process.";

    if (error == EADDRINUSE)
        advice = "Is this node running already? `ss -ulpn` shows who has the port.";
    else if (error == EACCES)
        advice = "Choose a port above 1023.";
    uv_timer_stop(&listener->retry);
    runtime_fail(listener->lookup.runtime, error == EACCES ? EXIT_USAGE : EXIT_RUNTIME,
                 EVENT(LEVEL_ERROR, "listen_failed", TEXT("address", address),
                       MESSAGE("Cannot listen on %s: %s. %s", address, strerror(error), advice)));
}

static void try_to_bind(uv_timer_t *timer)
{
    struct listener *listener = timer->data;
    struct lookup *lookup = &listener->lookup;

    if (lookup->count == 0 || listener->waiting)
        lookup_refresh(lookup);
    for (unsigned i = 0; i < lookup->count; i++) {
        int error = bind_to(listener, reachable(listener, lookup->found[i]));

        if (error == 0) {
            begin_listening(listener);
            return;
        }
        if (error != EADDRNOTAVAIL && error != ENODEV) {
            give_up(listener, error);
            return;
        }
    }
    if (lookup->count > 0)
        keep_waiting(listener);
}

void listener_start(struct listener *listener)
{
    runtime_timer(listener->lookup.runtime, &listener->retry, listener);
    uv_timer_start(&listener->retry, try_to_bind, FIRST_RETRY_MS, RETRY_MS);
    try_to_bind(&listener->retry);
}

uint64_t listener_drops(const struct listener *listener)
{
    return listener->listening ? udp_drops(listener->fd) : 0;
}

void listener_release(struct listener *listener)
{
    if (listener->listening)
        close(listener->fd);
}
