#include "daemon/io/ring.h"

#include <string.h>
#include <sys/param.h>

static struct span span_at(const struct ring *ring, uint64_t position, size_t most)
{
    size_t offset = (size_t)(position % ring->capacity);

    return (struct span){ring->bytes + offset, MIN(most, ring->capacity - offset)};
}

struct span ring_data(const struct ring *ring, size_t most)
{
    return span_at(ring, ring->head, MIN(most, ring_used(ring)));
}

struct span ring_space(const struct ring *ring, size_t most)
{
    return span_at(ring, ring->tail, MIN(most, ring_room(ring)));
}

size_t ring_take(struct ring *ring, void *bytes, size_t most)
{
    size_t count = MIN(most, ring_used(ring));
    struct span first = ring_data(ring, count);

    memcpy(bytes, first.bytes, first.size);
    memcpy((uint8_t *)bytes + first.size, ring->bytes, count - first.size);
    ring->head += count;
    return count;
}

size_t ring_put(struct ring *ring, const void *bytes, size_t most)
{
    size_t count = MIN(most, ring_room(ring));
    struct span first = ring_space(ring, count);

    memcpy(first.bytes, bytes, first.size);
    memcpy(ring->bytes, (const uint8_t *)bytes + first.size, count - first.size);
    ring->tail += count;
    return count;
}
