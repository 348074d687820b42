#include "proto/node.h"

#include "proto/role.h"

#include <sodium.h>
#include <stdlib.h>

struct node {
    struct core core;
    struct links links;
    const struct role_ops *ops;
    void *role;
    uint8_t *unpacked; /* one vector */
};

static bool core_init(struct core *core, const struct node_setup *setup, usec now)
{
    const struct ss_params *code = &setup->topology->code;

    core->topology = setup->topology;
    core->self = setup->self;
    core->shape = ss_params_shape(code);
    core->budget = budget_of(code);
    wire_put_code(core->code, code);
    core->host = setup->host;
    core->log_level = setup->log_level;
    core->receive_buffer = setup->receive_buffer;
    core->now = now;
    rng_init(&core->rng, setup->seed);
    core->incarnation = 1 + rng_below(&core->rng, UINT32_MAX);
    core->plan = plan_new(setup->topology, setup->self);
    return core->plan && ss_field_init(&core->field, code->q, ss_kernel_select());
}

struct node *node_new(const struct node_setup *setup, usec now)
{
    static const struct role_ops *const roles[] = {
        [ROLE_SOURCE] = &source_ops,
        [ROLE_RELAY] = &relay_ops,
        [ROLE_SINK] = &sink_ops,
    };
    struct node *node = calloc(1, sizeof *node);
    if (!node)
        return NULL;

    struct core *core = &node->core;
    node->ops = roles[setup->topology->nodes[setup->self].role];
    if (core_init(core, setup, now) && links_init(&node->links, core))
        node->unpacked = arena_reserve(&core->arena, core->shape.packet_symbols, 1);
    if (node->unpacked)
        node->role = node->ops->create(core, &node->links, setup);
    if (!node->role) {
        node_free(node);
        return NULL;
    }
    return node;
}

void node_free(struct node *node)
{
    if (!node)
        return;
    if (node->role)
        node->ops->destroy(node->role);
    arena_release(&node->core.arena);
    free(node->core.plan);
    sodium_memzero(node, sizeof *node);
    free(node);
}

static void receive_data(struct node *node, struct inlink *link, const struct data_packet *data)
{
    const struct core *core = &node->core;
    const uint8_t *vector = data->vector;

    if (data->vector_bytes != core->budget.vector_bytes) {
        link->neighbour.stats->drops[DROP_MALFORMED]++;
        return;
    }
    if (core->field.bits < 8) {
        ss_unpack(&core->field, node->unpacked, vector, core->shape.packet_symbols);
        vector = node->unpacked;
    }
    inlink_data(link, data->sequence, node->ops->data(node->role, link, &data->id, vector));
}

static void receive_from_upstream(struct node *node, struct inlink *link, const uint8_t *datagram,
                                  size_t size)
{
    struct neighbour *neighbour = &link->neighbour;
    struct packet packet;

    if (!neighbour_parse(neighbour, datagram, size, &packet))
        return;
    if (packet.type == PACKET_NOTICE)
        node->ops->notice(node->role, link, datagram, size);
    else if (packet.type != PACKET_DATA && packet.type != PACKET_HELLO)
        neighbour->stats->drops[DROP_DIRECTION]++;
    else if (!neighbour_has_our_code(neighbour, packet.code))
        inlink_answer(link);
    else if (packet.type == PACKET_DATA)
        receive_data(node, link, &packet.data);
    else if (neighbour_has_our_mode(neighbour, packet.hello.one_way))
        inlink_hello(link, &packet.hello);
}

static void receive_from_downstream(struct node *node, struct outlink *link,
                                    const uint8_t *datagram, size_t size)
{
    struct neighbour *neighbour = &link->neighbour;
    struct packet packet;

    if (!neighbour_parse(neighbour, datagram, size, &packet) ||
        !neighbour_has_our_mode(neighbour, false))
        return;
    if (packet.type == PACKET_REPORT)
        node->ops->report(node->role, link, datagram, size);
    else if (packet.type != PACKET_FEEDBACK)
        neighbour->stats->drops[DROP_DIRECTION]++;
    else if (neighbour_has_our_code(neighbour, packet.code))
        outlink_feedback(link, &packet.feedback);
}

void node_receive(struct node *node, unsigned peer, const uint8_t *datagram, size_t size, usec now)
{
    if (node->core.state != NODE_RUNNING)
        return;
    node->core.now = now;

    struct inlink *in = links_from(&node->links, peer);
    struct outlink *out = in ? NULL : links_to(&node->links, peer);
    if (in)
        receive_from_upstream(node, in, datagram, size);
    if (out)
        receive_from_downstream(node, out, datagram, size);
}

usec node_advance(struct node *node, usec now)
{
    struct core *core = &node->core;
    const struct links *links = &node->links;

    if (core->state != NODE_RUNNING)
        return NEVER;
    core->now = now;
    core->wake = NEVER;

    /* Feedback goes first, so that the neighbours work while this node does. */
    for (unsigned i = 0; i < links->in_count; i++)
        inlink_advance(&links->in[i]);
    for (unsigned i = 0; i < links->out_count; i++)
        outlink_find_losses(&links->out[i]);
    node->ops->advance(node->role);
    for (unsigned i = 0; i < links->out_count; i++)
        outlink_probe(&links->out[i]);

    return core->state == NODE_RUNNING ? later(core->wake, now) : NEVER;
}

bool node_retune(struct node *node, const struct topology *topology)
{
    struct core *core = &node->core;
    const struct faults *faults = &topology->nodes[core->self].faults;
    struct plan *plan = plan_new(topology, core->self);

    if (!plan || (node->ops->set_faults && !node->ops->set_faults(node->role, faults))) {
        free(plan);
        return false;
    }
    free(core->plan);
    core->plan = plan;
    core->topology = topology;
    for (unsigned i = 0; i < node->links.out_count; i++)
        outlink_retune(&node->links.out[i]);
    return true;
}

enum node_state node_state(const struct node *node)
{
    return node->core.state;
}

const struct node_stats *node_stats(const struct node *node)
{
    return &node->core.stats;
}
