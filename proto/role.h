/* What the source, a relay and a sink each add to the links. `role` is what create() returned. */
#ifndef PROTO_ROLE_H
#define PROTO_ROLE_H

#include "proto/link/links.h"

struct role_ops {
    /* NULL if memory runs out. The role lives in the core's arena. */
    void *(*create)(struct core *core, struct links *links, const struct node_setup *setup);

    /* Frees what is outside the arena, and wipes secrets. */
    void (*destroy)(void *role);

    /* Each of these is NULL if the role has no link that could bring the packet. */

    /* `vector` is unpacked. False asks the sender to try again. */
    bool (*data)(void *role, struct inlink *link, const struct attempt_id *id,
                 const uint8_t *vector);
    void (*notice)(void *role, struct inlink *link, const uint8_t *datagram, size_t size);
    void (*report)(void *role, struct outlink *link, const uint8_t *datagram, size_t size);

    void (*advance)(void *role);

    /* Takes this node's faults. False, with nothing changed, if memory runs out. May be NULL. */
    bool (*set_faults)(void *role, const struct faults *faults);
};

extern const struct role_ops source_ops, relay_ops, sink_ops;

#endif
