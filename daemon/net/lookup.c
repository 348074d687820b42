#include "daemon/net/lookup.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FIRST_PAUSE (250 * MILLISECOND)
#define LONGEST_PAUSE (8 * SECOND)

/* True if the addresses differ from those before. */
static bool store(struct lookup *lookup, const struct addrinfo *answer)
{
    union inet found[MAX_HOST_ADDRESSES] = {0};
    unsigned count = 0;

    for (; answer && count < MAX_HOST_ADDRESSES; answer = answer->ai_next)
        memcpy(&found[count++], answer->ai_addr, answer->ai_addrlen);
    qsort(found, count, sizeof *found, inet_compare);

    bool changed = count != lookup->count;

    for (unsigned i = 0; i < count; i++) {
        changed = changed || inet_compare(&found[i], &lookup->found[i]) != 0;
        lookup->found[i] = found[i];
    }
    lookup->count = count;
    return changed;
}

static void fail(struct lookup *lookup, int error)
{
    const char *kind = lookup->family == AF_INET    ? "IPv4 "
                       : lookup->family == AF_INET6 ? "IPv6 "
                                                    : "";

    if (lookup->failing)
        return;
    lookup->failing = true;
    runtime_log(lookup->runtime,
                EVENT(LEVEL_WARN, "resolve_failed", TEXT("host", lookup->address->host),
                      MESSAGE("Found no %saddress for %s: %s. Check the spelling, DNS and "
                              "/etc/hosts; the node keeps trying.",
                              kind, lookup->address->host, uv_strerror(error))));
}

static void on_answer(uv_getaddrinfo_t *request, int error, struct addrinfo *answer)
{
    struct lookup *lookup = request->data;

    lookup->busy = false;
    if (error) {
        fail(lookup, error);
    } else if (store(lookup, answer) || lookup->failing) {
        lookup->failing = false;
        runtime_log(lookup->runtime,
                    EVENT(LEVEL_INFO, "resolved", TEXT("host", lookup->address->host),
                          TEXT("address", inet_format(&lookup->found[0]).text)));
    }
    uv_freeaddrinfo(answer);
}

/* Pauses grow while the calls keep coming, and start over once they have ceased for a while. */
static bool is_due(struct lookup *lookup)
{
    usec now = monotonic_clock();

    if (lookup->busy || now < lookup->next_try)
        return false;
    if (now > lookup->next_try + LONGEST_PAUSE)
        lookup->pause = 0;
    lookup->pause = earlier(later(2 * lookup->pause, FIRST_PAUSE), LONGEST_PAUSE);
    lookup->next_try = now + lookup->pause;
    return true;
}

void lookup_refresh(struct lookup *lookup)
{
    const char *host = lookup->address->host;
    struct addrinfo hints = {
        .ai_family = lookup->family,
        .ai_socktype = SOCK_DGRAM,
        .ai_flags = lookup->flags | AI_NUMERICSERV,
    };
    struct addrinfo *answer = NULL;
    char port[sizeof "65535"];

    if (!is_due(lookup))
        return;
    snprintf(port, sizeof port, "%u", lookup->address->port);
    if (lookup->address->kind != ADDRESS_NAME && !lookup->failing &&
        getaddrinfo(host, port, &hints, &answer) == 0) {
        store(lookup, answer);
        freeaddrinfo(answer);
        return;
    }

    lookup->request.data = lookup;
    int error =
        uv_getaddrinfo(&lookup->runtime->loop, &lookup->request, on_answer, host, port, &hints);

    lookup->busy = error == 0;
    if (error)
        fail(lookup, error);
}
