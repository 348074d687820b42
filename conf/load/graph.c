/* The shape of the network: no cycle, and every node on a path from the source to a sink. */
#include "conf/load/loader.h"

#include <string.h>

enum mark {
    UNSEEN,
    ON_PATH,
    FINISHED,
};

/* A depth-first search, whose depth MAX_NODES bounds. */
struct search {
    const struct loader *loader;
    enum mark marks[MAX_NODES];
    unsigned next[MAX_NODES];     /* of each node on the path */
    unsigned finished[MAX_NODES]; /* each node comes after all that it leads to */
    unsigned finished_count;
};

static bool fail_cycle(const struct search *search, unsigned link)
{
    const struct topology *topology = search->loader->topology;
    unsigned start = topology->links[link].to;
    struct phrase cycle = printable(topology->nodes[start].name);

    for (unsigned node = search->next[start]; node != start; node = search->next[node]) {
        if (strlen(cycle.text) + 2 * (size_t)MAX_NODE_NAME > sizeof cycle.text) {
            phrase_append(&cycle, " -> ...");
            break;
        }
        phrase_append(&cycle, " -> %s", topology->nodes[node].name);
    }
    return json_fail(&search->loader->json, search->loader->link_items[link],
                     "this link closes the cycle %s -> %s: remove one of its links", cycle.text,
                     topology->nodes[start].name);
}

static bool visit(struct search *search, unsigned node)
{
    const struct loader *loader = search->loader;

    search->marks[node] = ON_PATH;
    for (unsigned link = loader->first_link[node]; link < loader->first_link[node + 1]; link++) {
        unsigned next = loader->topology->links[link].to;

        search->next[node] = next;
        if (search->marks[next] == ON_PATH)
            return fail_cycle(search, link);
        if (search->marks[next] == UNSEEN && !visit(search, next))
            return false;
    }
    search->marks[node] = FINISHED;
    search->finished[search->finished_count++] = node;
    return true;
}

static bool check_reached(const struct search *search, enum role role)
{
    const struct loader *loader = search->loader;
    const struct topology_node *nodes = loader->topology->nodes;

    for (unsigned i = 0; i < loader->topology->node_count; i++) {
        if (nodes[i].role == role && search->marks[i] == UNSEEN)
            return json_fail(
                &loader->json, loader->node_items[i],
                "the %s \"%s\" is unreachable: no path of links leads to it from \"%s\", "
                "so add one in \"to\", or remove the node",
                role == ROLE_SINK ? "sink" : "relay", nodes[i].name, nodes[loader->source].name);
    }
    return true;
}

/* Without cycles, every path ends at a node that has no links out. */
static bool check_dead_ends(const struct loader *loader)
{
    for (unsigned i = 0; i < loader->topology->node_count; i++) {
        if (loader->topology->nodes[i].role != ROLE_SINK &&
            loader->first_link[i] == loader->first_link[i + 1])
            return json_fail(
                &loader->json, loader->node_items[i],
                "this relay leads to no sink: add \"to\": [\"NAME\"], or remove the node");
    }
    return true;
}

static unsigned smaller(unsigned a, unsigned b)
{
    return a < b ? a : b;
}

/* Adds up, from the source down, an upper bound on the dimensions that max_rank lets through. */
static bool warn_of_narrow_paths(struct loader *loader, const struct search *search)
{
    const struct topology *topology = loader->topology;
    unsigned n = topology->code.n;
    unsigned ranks[MAX_NODES] = {0};

    ranks[loader->source] = n;
    for (unsigned i = search->finished_count; i-- > 0;) {
        unsigned node = search->finished[i], rank = smaller(ranks[node], n);

        for (unsigned j = loader->first_link[node]; j < loader->first_link[node + 1]; j++) {
            const struct topology_link *link = &topology->links[j];
            ranks[link->to] += link->max_rank ? smaller(rank, link->max_rank) : rank;
        }
        if (topology->nodes[node].role == ROLE_SINK && rank < n &&
            !loader_warn(
                loader, loader->node_items[node],
                "\"max_rank\" lets only %u of the code's %u dimensions reach this sink, so "
                "it may never decode: raise it",
                rank, n))
            return false;
    }
    return true;
}

bool check_graph(struct loader *loader)
{
    struct search search = {.loader = loader};

    return visit(&search, loader->source) && check_reached(&search, ROLE_SINK) &&
           check_reached(&search, ROLE_RELAY) && check_dead_ends(loader) &&
           warn_of_narrow_paths(loader, &search);
}
