/* A sink in one-way mode. It follows the source's beacons, and steps over what never arrives. */
#ifndef PROTO_SINK_DIODE_H
#define PROTO_SINK_DIODE_H

#include "proto/sink/delivery.h"

enum {
    PAST_EPOCHS = 16
};

struct diode {
    struct delivery *delivery;
    uint64_t serial;  /* of the newest beacon */
    uint64_t horizon; /* the source has started the generations before this */
    usec heard_at;    /* when the source last showed that it runs */
    usec moved_at;    /* when a rank last rose, or the sink last had nothing to wait for */
    uint16_t activity;

    /* Epochs are ordered by the second. These tell apart the ones that share one. */
    uint64_t past_epochs[PAST_EPOCHS];
    unsigned epoch_count;

    bool gap_open; /* lost generations that the log has yet to name */
    uint64_t gap_first, gap_last, gap_count;
    struct throttle gaps, stale;
};

void diode_init(struct diode *diode, struct delivery *delivery);

/* Takes an authentic notice, which may be old. */
void diode_notice(struct diode *diode, const struct notice *notice);

/* A packet with a good label lies past the window: moves that on, if the beacons bear it out. */
void diode_reach(struct diode *diode, uint64_t generation);

/* Gives up on lost generations, and ends the node when its file is whole or cannot become so. */
void diode_advance(struct diode *diode);

#endif
