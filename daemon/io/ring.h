/* A queue of bytes in fixed memory. A job may work on a span while the loop uses the other end. */
#ifndef DAEMON_IO_RING_H
#define DAEMON_IO_RING_H

#include <stddef.h>
#include <stdint.h>

struct ring {
    uint8_t *bytes;
    size_t capacity;
    uint64_t head, tail; /* bytes ever taken, and ever put */
};

struct span {
    uint8_t *bytes;
    size_t size;
};

static inline size_t ring_used(const struct ring *ring)
{
    return (size_t)(ring->tail - ring->head);
}

static inline size_t ring_room(const struct ring *ring)
{
    return ring->capacity - ring_used(ring);
}

/* Up to `most` bytes in one piece. The caller moves `head` or `tail` once it has used them. */
struct span ring_data(const struct ring *ring, size_t most);
struct span ring_space(const struct ring *ring, size_t most);

/* These copy as much as there is, or as fits, and return the count. */
size_t ring_take(struct ring *ring, void *bytes, size_t most);
size_t ring_put(struct ring *ring, const void *bytes, size_t most);

#endif
