/* All the links of one node. */
#ifndef PROTO_LINK_LINKS_H
#define PROTO_LINK_LINKS_H

#include "proto/link/inlink.h"
#include "proto/link/outlink.h"

struct links {
    struct inlink *in;
    struct outlink *out;
    unsigned in_count, out_count;
};

/* Also gives the node's stats their per-link part. False if memory runs out. */
bool links_init(struct links *links, struct core *core);

/* The link from or to a node, or NULL. */
struct inlink *links_from(const struct links *links, unsigned peer);
struct outlink *links_to(const struct links *links, unsigned peer);

/* Reports go up every link, and notices down every link. */
void links_send_report(const struct links *links, const uint8_t *datagram, size_t size);
void links_send_notice(const struct links *links, const uint8_t *datagram, size_t size);

#endif
