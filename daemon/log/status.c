#include "daemon/log/status.h"

#include "daemon/log/record.h"

static void add_code(struct record *record, const struct ss_params *code)
{
    record_open(record, "code", '{');
    record_text(record, "name", ss_family_name(code->family));
    record_integer(record, "q", code->q);
    record_integer(record, "n", code->n);
    for (size_t i = 0; i < SS_OWN_PARAMS; i++) {
        const char *name = ss_family_param(code->family, i);

        if (name)
            record_integer(record, name, code->own[i]);
    }
    record_close(record, '}');
}

static void add_neighbours(struct record *record, const struct topology *topology, unsigned self,
                           bool outgoing)
{
    record_open(record, outgoing ? "to" : "from", '[');
    for (unsigned i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];

        if ((outgoing ? link->from : link->to) == self)
            record_text(record, NULL, topology->nodes[outgoing ? link->to : link->from].name);
    }
    record_close(record, ']');
}

void log_ready(const struct log *log, usec timestamp, const struct topology *topology,
               unsigned self, const char *address)
{
    if (log->level < LEVEL_INFO)
        return;

    const struct ss_kernel *kernel = ss_kernel_select();
    struct record record;

    record_begin(&record, log, timestamp, LEVEL_INFO, "ready");
    record_text(&record, "run", log->run);
    record_text(&record, "role", role_name(topology->nodes[self].role));
    record_text(&record, "address", address);
    add_code(&record, &topology->code);
    record_integer(&record, "radius", ss_params_shape(&topology->code).radius);
    record_text(&record, "kernel", kernel ? ss_kernel_name(kernel) : "none");
    record_text(&record, "version", SUBSPACE_VERSION);
    add_neighbours(&record, topology, self, false);
    add_neighbours(&record, topology, self, true);
    record_end(&record);
}

static void add_drops(struct record *record, const uint64_t drops[DROP_REASONS], uint64_t strangers)
{
    record_open(record, "drops", '{');
    for (enum drop reason = 0; reason < DROP_REASONS; reason++) {
        if (drops[reason])
            record_counter(record, drop_name(reason), drops[reason]);
    }
    if (strangers)
        record_counter(record, "stranger", strangers);
    record_close(record, '}');
}

static double lost_share(const struct link_stats *link)
{
    uint64_t sent = link->outgoing ? link->packets : link->packets + link->lost;

    return sent ? (double)link->lost / (double)sent : 0;
}

static void add_link(struct record *record, const struct topology *topology,
                     const struct link_stats *link)
{
    record_open(record, NULL, '{');
    record_text(record, "peer", topology->nodes[link->peer].name);
    record_text(record, "direction", link->outgoing ? "out" : "in");
    record_bool(record, "up", link->up);
    record_counter(record, "packets", link->packets);
    record_counter(record, "bytes", link->bytes);
    record_counter(record, "innovative", link->innovative);
    record_counter(record, "lost", link->lost);
    record_real(record, "loss", lost_share(link));
    record_counter(record, "overfull", link->overfull);
    record_counter(record, "rtt_us", (uint64_t)link->round_trip);
    add_drops(record, link->drops, 0);
    record_close(record, '}');
}

static void add_link_totals(struct record *record, const struct status *status)
{
    struct link_stats in = {0};
    uint64_t packets_out = 0;

    for (unsigned i = 0; i < status->node->link_count; i++) {
        const struct link_stats *link = &status->node->links[i];

        if (link->outgoing) {
            packets_out += link->packets;
        } else {
            in.packets += link->packets;
            in.innovative += link->innovative;
        }
        for (size_t reason = 0; reason < DROP_REASONS; reason++)
            in.drops[reason] += link->drops[reason];
    }
    record_counter(record, "packets_in", in.packets);
    record_counter(record, "packets_out", packets_out);
    record_counter(record, "innovative", in.innovative);
    add_drops(record, in.drops, status->host.strangers);
}

static void add_node(struct record *record, const struct node_stats *node)
{
    record_counter(record, "bytes", node->bytes);
    record_counter(record, "total_bytes", node->total_bytes);
    record_counter(record, "items", node->items);
    record_counter(record, "generations", node->generations);
    record_counter(record, "generations_open", node->open);
    record_counter(record, "retries", node->retries);
    record_counter(record, "overfull", node->overfull);
    record_counter(record, "injected", node->injected);
    record_counter(record, "errors_corrected", node->errors_corrected);
    record_counter(record, "erasures_corrected", node->erasures_corrected);
    record_counter(record, "ambiguous_lists", node->ambiguous_lists);
    record_counter(record, "undecodable", node->undecodable);
    record_counter(record, "gaps", node->gaps);
    record_counter(record, "worst_load", node->worst_load);
}

static void add_host(struct record *record, const struct host_stats *host)
{
    record_counter(record, "kernel_drops", host->kernel_drops);
    record_counter(record, "send_drops", host->send_drops);
    record_counter(record, "input_drops", host->input_drops);
    record_counter(record, "log_drops", host->log_drops);
}

static void measure(struct meter *meter, const struct status *status)
{
    usec elapsed = status->uptime - meter->uptime;
    uint64_t bytes = status->node->bytes;
    bool moved = elapsed > 0 && bytes > meter->bytes;

    meter->mbps = moved ? 8 * (double)(bytes - meter->bytes) / (double)elapsed : 0;
    meter->uptime = status->uptime;
    meter->bytes = bytes;
}

void log_stats(const struct log *log, usec timestamp, const struct status *status,
               struct meter *meter)
{
    measure(meter, status);
    if (log->level < LEVEL_INFO)
        return;

    struct record record;

    record_begin(&record, log, timestamp, LEVEL_INFO, "stats");
    record_text(&record, "run", log->run);
    record_real(&record, "uptime_s", (double)status->uptime / (double)SECOND);
    record_real(&record, "goodput_mbps", meter->mbps);
    add_node(&record, status->node);
    add_host(&record, &status->host);
    add_link_totals(&record, status);
    record_open(&record, "links", '[');
    for (unsigned i = 0; i < status->node->link_count; i++)
        add_link(&record, status->topology, &status->node->links[i]);
    record_close(&record, ']');
    record_end(&record);
}
