#include "tools/sim/agenda.h"

#include <stdlib.h>

static bool sooner(const struct appointment *a, const struct appointment *b)
{
    return a->when != b->when ? a->when < b->when : a->order < b->order;
}

bool agenda_add(struct agenda *agenda, usec when, unsigned node, void *datagram)
{
    if (agenda->count == agenda->room) {
        size_t room = 2 * agenda->room + 256;
        struct appointment *heap = realloc(agenda->heap, room * sizeof *heap);

        if (!heap)
            return false;
        agenda->heap = heap;
        agenda->room = room;
    }

    struct appointment added = {when, agenda->added++, node, datagram};
    size_t hole = agenda->count++;
    for (; hole > 0 && sooner(&added, &agenda->heap[(hole - 1) / 2]); hole = (hole - 1) / 2)
        agenda->heap[hole] = agenda->heap[(hole - 1) / 2];
    agenda->heap[hole] = added;
    return true;
}

bool agenda_take(struct agenda *agenda, usec until, struct appointment *appointment)
{
    struct appointment *heap = agenda->heap;

    if (agenda->count == 0 || heap[0].when > until)
        return false;
    *appointment = heap[0];

    struct appointment last = heap[--agenda->count];
    size_t hole = 0;
    for (size_t child = 1; child < agenda->count; child = 2 * hole + 1) {
        child += child + 1 < agenda->count && sooner(&heap[child + 1], &heap[child]);
        if (!sooner(&heap[child], &last))
            break;
        heap[hole] = heap[child];
        hole = child;
    }
    heap[hole] = last;
    return true;
}
