/* Keeps a testbed's addresses if they are free loopback ones, and otherwise finds some that are. */
#include "daemon/io/fd.h"
#include "daemon/net/inet.h"
#include "tools/lab/lab.h"

#include <netdb.h>
#include <sodium.h>

static bool is_free(const struct address *address)
{
    const struct addrinfo hints = {.ai_socktype = SOCK_DGRAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found;
    char port[sizeof "65535"];

    snprintf(port, sizeof port, "%u", address->port);
    if (address->reach != REACH_LOOPBACK || getaddrinfo(address->host, port, &hints, &found) != 0)
        return false;

    int fd = socket(found->ai_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    bool bound = fd >= 0 && bind(fd, found->ai_addr, found->ai_addrlen) == 0;

    fd_close(&fd);
    freeaddrinfo(found);
    return bound;
}

static const struct address *first_unusable(const struct lab *lab)
{
    for (unsigned i = 0; i < lab->count; i++) {
        if (!is_free(&lab->testbed->nodes[i].address))
            return &lab->testbed->nodes[i].address;
    }
    return NULL;
}

/* With a host of its own in 127/8, nobody else takes the port before the node binds it. */
static bool move_player(struct player *player, uint32_t host)
{
    union inet address = {.v4 = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(host)}};
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    bool bound = fd >= 0 && bind(fd, &address.any, sizeof address.v4) == 0 &&
                 getsockname(fd, &address.any, &(socklen_t){sizeof address}) == 0;

    fd_close(&fd);
    snprintf(player->address, sizeof player->address, "%.21s", inet_format(&address).text);
    return bound;
}

enum exit_code lab_place_addresses(struct lab *lab)
{
    const struct address *unusable = first_unusable(lab);
    uint32_t first_host = 0x7F010001 + (randombytes_uniform(0xF000) << 8);

    /* An example always moves, so that any number of copies can run at once. */
    if (!unusable && !lab->sandboxed)
        return EXIT_DONE;
    if (unusable && !lab->sandboxed)
        fprintf(stderr, "%s is %s, so all nodes move to free loopback addresses.\n",
                printable(unusable->text).text,
                unusable->reach == REACH_LOOPBACK ? "not free" : "not a loopback address");
    for (unsigned i = 0; i < lab->count; i++) {
        if (!move_player(&lab->players[i], first_host + i))
            return lab_cannot("listen on", lab->players[i].address);
    }
    return EXIT_DONE;
}
