#include "proto/mix/intake.h"

#include <string.h>

size_t intake_size(const struct core *core)
{
    return ss_subspace_size(core->shape.packet_symbols, core->plan->capacity);
}

void intake_init(struct intake *intake, const struct core *core, void *memory)
{
    ss_subspace_init(&intake->space, &core->field, core->shape.packet_symbols, core->plan->capacity,
                     memory);
}

void intake_clear(struct intake *intake)
{
    ss_subspace_clear(&intake->space);
    intake->injected = 0;
    memset(intake->taken, 0, sizeof intake->taken);
}

bool intake_add(struct intake *intake, struct inlink *link, const uint8_t *vector)
{
    struct core *core = link->neighbour.core;
    struct link_stats *stats = link->neighbour.stats;
    uint16_t *taken = &intake->taken[link->index];

    if (*taken >= neighbour_plan(&link->neighbour)->max_rank ||
        intake->space.rank == intake->space.capacity) {
        stats->drops[DROP_MAX_RANK]++;
        return false;
    }
    if (!ss_subspace_add(&intake->space, vector))
        return false;

    stats->innovative++;
    stats->overfull += ++*taken == core->topology->code.n + 1;
    core->stats.overfull += intake_excess(intake, core) == 1;
    return true;
}

unsigned intake_excess(const struct intake *intake, const struct core *core)
{
    unsigned received = intake->space.rank - intake->injected;

    return received > core->topology->code.n ? received - core->topology->code.n : 0;
}
