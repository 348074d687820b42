#include "proto/link/links.h"

bool links_init(struct links *links, struct core *core)
{
    const struct topology *topology = core->topology;
    unsigned inputs = 0;
    unsigned outputs = 0;

    for (unsigned i = 0; i < topology->link_count; i++) {
        inputs += topology->links[i].to == core->self;
        outputs += topology->links[i].from == core->self;
    }
    struct link_stats *stats = arena_zeroed(&core->arena, inputs + outputs, sizeof *stats);
    links->in = arena_zeroed(&core->arena, inputs, sizeof *links->in);
    links->out = arena_zeroed(&core->arena, outputs, sizeof *links->out);
    if (!stats || !links->in || !links->out)
        return false;
    core->stats.links = stats;
    core->stats.link_count = inputs + outputs;

    for (unsigned i = 0; i < topology->link_count; i++) {
        if (topology->links[i].to == core->self) {
            struct inlink *link = &links->in[links->in_count];

            neighbour_init(&link->neighbour, core, i, &stats[links->in_count]);
            inlink_init(link, links->in_count++);
        } else if (topology->links[i].from == core->self) {
            struct outlink *link = &links->out[links->out_count];

            neighbour_init(&link->neighbour, core, i, &stats[inputs + links->out_count]);
            if (!outlink_init(link, links->out_count++))
                return false;
        }
    }
    return true;
}

struct inlink *links_from(const struct links *links, unsigned peer)
{
    for (unsigned i = 0; i < links->in_count; i++) {
        if (links->in[i].neighbour.stats->peer == peer)
            return &links->in[i];
    }
    return NULL;
}

struct outlink *links_to(const struct links *links, unsigned peer)
{
    for (unsigned i = 0; i < links->out_count; i++) {
        if (links->out[i].neighbour.stats->peer == peer)
            return &links->out[i];
    }
    return NULL;
}

void links_send_report(const struct links *links, const uint8_t *datagram, size_t size)
{
    for (unsigned i = 0; i < links->in_count; i++)
        neighbour_send(&links->in[i].neighbour, datagram, size);
}

void links_send_notice(const struct links *links, const uint8_t *datagram, size_t size)
{
    for (unsigned i = 0; i < links->out_count; i++)
        outlink_send_notice(&links->out[i], datagram, size);
}
