/* What is to happen in virtual time, soonest first. Equal times keep their order. */
#ifndef TOOLS_SIM_AGENDA_H
#define TOOLS_SIM_AGENDA_H

#include "proto/time.h"

#include <stdbool.h>
#include <stddef.h>

struct appointment {
    usec when;
    uint64_t order;
    unsigned node;
    void *datagram; /* arriving at the node; NULL to wake it */
};

/* Start it zeroed, and free() its `heap` at the end. */
struct agenda {
    struct appointment *heap;
    size_t count, room;
    uint64_t added;
};

/* False if memory runs out. */
bool agenda_add(struct agenda *agenda, usec when, unsigned node, void *datagram);

/* Removes the soonest appointment, if it is no later than `until`. */
bool agenda_take(struct agenda *agenda, usec until, struct appointment *appointment);

#endif
