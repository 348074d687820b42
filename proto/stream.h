/*
 * The two ends of a transfer. A source pulls items from an input, and a sink pushes them, in
 * order, into an output. No call may block: it answers STREAM_WAIT, and the caller runs
 * node_advance() once it can go on. An end that answers STREAM_FAILED has logged the cause.
 */
#ifndef PROTO_STREAM_H
#define PROTO_STREAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    MAX_DATAGRAM_ITEM = 65507,
    MAX_ITEM_NAME = 255,
};

#define SIZE_UNKNOWN UINT64_MAX

enum item_kind {
    ITEM_FILE,
    ITEM_DATAGRAM,
};

struct item {
    enum item_kind kind;
    uint64_t size;                /* files: bytes, or SIZE_UNKNOWN; for progress only */
    char name[MAX_ITEM_NAME + 1]; /* files: authentic, but any bytes; may be empty */
};

enum stream_status {
    STREAM_OK,
    STREAM_WAIT,
    STREAM_END,
    STREAM_WITHDRAWN, /* see `read` */
    STREAM_FAILED,    /* the node fails */
};

struct input {
    void *context;
    enum item_kind kind;

    /* Opens the next item. STREAM_END if there will be none. */
    enum stream_status (*next)(void *context, struct item *item);

    /*
     * STREAM_OK with 1 to `room` bytes of the open item, or STREAM_END, which closes it. A file
     * that cannot be finished answers STREAM_WITHDRAWN from then on, and the sinks drop what they
     * have.
     */
    enum stream_status (*read)(void *context, uint8_t *bytes, size_t room, size_t *count);

    /*
     * Files only. Closes any open item, so that next() yields the files that are not confirmed
     * again, in the same order and with the same bytes. False, with nothing changed, if it cannot.
     */
    bool (*rewind)(void *context);

    /*
     * Files only. The oldest file not yet confirmed is stored at every sink that the source has not
     * given up on, or has been sent in one-way mode. `everywhere` is false if it gave up on any,
     * or the file was withdrawn. That file is never open, nor waiting to be opened again after a
     * rewind.
     */
    void (*confirm)(void *context, bool everywhere);
};

/* The calls come as: begin, any number of writes, then either end or abandon. */
struct output {
    void *context;
    bool once; /* the sink is done after one file */

    enum stream_status (*begin)(void *context, const struct item *item);

    /* STREAM_OK takes 1 to `size` bytes. */
    enum stream_status (*write)(void *context, const uint8_t *bytes, size_t size, size_t *count);

    /* STREAM_OK once the item is safely stored. Called again after STREAM_WAIT. */
    enum stream_status (*end)(void *context);

    /*
     * The open item will not be completed. Never comes between the calls of a waiting end(). False
     * if bytes have gone where they cannot be taken back, which fails the node.
     */
    bool (*abandon)(void *context);
};

#endif
