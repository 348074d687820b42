/* The path from a sink's packets to its output, in the one epoch that is live. */
#ifndef PROTO_SINK_DELIVERY_H
#define PROTO_SINK_DELIVERY_H

#include "proto/sink/collector.h"
#include "proto/sink/unpacker.h"

struct delivery {
    struct core *core;
    struct coder coder;
    struct collector collector;
    struct unpacker unpacker;
    bool live;
    usec live_from;
};

/* False if memory runs out. Either way, call coder_destroy() on its coder. */
bool delivery_init(struct delivery *delivery, struct core *core, const struct links *links,
                   const struct node_setup *setup);

static inline bool delivery_follows(const struct delivery *delivery, uint64_t epoch)
{
    return delivery->live && delivery->coder.keys.epoch == epoch;
}

/* False while the output must not be disturbed, or has all that it will take. */
static inline bool delivery_can_move(const struct delivery *delivery)
{
    return unpacker_can_break(&delivery->unpacker) && !delivery->unpacker.finished;
}

/* Drops what is unfinished, and takes up `epoch` at `position`. */
void delivery_move(struct delivery *delivery, uint64_t epoch, struct position position);

/* Hands the output the generations that are next and decoded, until it has to wait. */
void delivery_flush(struct delivery *delivery);

/* Logs `done`, and stops the node. `stored_at` is when the output had the whole file. */
void delivery_finish(struct delivery *delivery, usec stored_at);

#endif
