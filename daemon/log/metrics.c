#include "daemon/log/metrics.h"

#include <string.h>

struct page {
    FILE *file;
    const struct status *status;
    const char *node;
    const char *metric; /* the family being printed */
};

static void print_label(const struct page *page, const char *opening, const char *value)
{
    fprintf(page->file, "%s=\"", opening);
    for (const char *c = value; *c; c++) {
        if (*c == '"' || *c == '\\' || *c == '\n')
            fputc('\\', page->file);
        fputc(*c == '\n' ? 'n' : *c, page->file);
    }
    fputc('"', page->file);
}

/* By Prometheus's convention, the name tells the type. */
static void begin_family(struct page *page, const char *name, const char *help)
{
    const char *suffix = strrchr(name, '_');
    bool counter = suffix && strcmp(suffix, "_total") == 0;

    page->metric = name;
    fprintf(page->file, "# HELP subspace_%s %s\n# TYPE subspace_%s %s\n", name, help, name,
            counter ? "counter" : "gauge");
}

static void begin_sample(const struct page *page, const struct link_stats *link)
{
    fprintf(page->file, "subspace_%s", page->metric);
    print_label(page, "{node", page->node);
    if (link) {
        print_label(page, ",peer", page->status->topology->nodes[link->peer].name);
        print_label(page, ",direction", link->outgoing ? "out" : "in");
    }
}

static void end_sample(const struct page *page, double value)
{
    fprintf(page->file, "} %.16g\n", value);
}

static void print_real(struct page *page, const char *name, double value, const char *help)
{
    begin_family(page, name, help);
    begin_sample(page, NULL);
    end_sample(page, value);
}

static void print_whole(struct page *page, const char *name, uint64_t value, const char *help)
{
    print_real(page, name, (double)value, help);
}

static void print_node(struct page *page, const struct node_stats *node)
{
    print_whole(page, "data_bytes_total", node->bytes, "User data confirmed or delivered.");
    print_whole(page, "file_size_bytes", node->total_bytes, "Size of the file in transfer.");
    print_whole(page, "items_total", node->items, "Files or datagrams confirmed or delivered.");
    print_whole(page, "generations_total", node->generations,
                "Generations released, relayed or decoded.");
    print_whole(page, "generations_open", node->open, "Generations in flight here.");
    print_whole(page, "retries_total", node->retries, "Attempts after a generation's first.");
    print_whole(page, "overfull_total", node->overfull, "Attempts whose rank passed n.");
    print_whole(page, "injected_total", node->injected, "Bad dimensions made by faults.");
    print_whole(page, "errors_corrected_total", node->errors_corrected, "Errors corrected.");
    print_whole(page, "erasures_corrected_total", node->erasures_corrected, "Erasures corrected.");
    print_whole(page, "ambiguous_lists_total", node->ambiguous_lists,
                "Decodings with more than one candidate.");
    print_whole(page, "undecodable_total", node->undecodable, "Attempts given up.");
    print_whole(page, "gaps_total", node->gaps, "Generations lost for good.");
    print_whole(page, "worst_load", node->worst_load,
                "The most of the radius that one generation used.");
}

static void print_host(struct page *page, const struct host_stats *host)
{
    print_whole(page, "kernel_drops_total", host->kernel_drops,
                "Datagrams that found the receive buffer full.");
    print_whole(page, "send_drops_total", host->send_drops, "Datagrams that could not be sent.");
    print_whole(page, "strangers_total", host->strangers, "Datagrams from no neighbour.");
    print_whole(page, "input_drops_total", host->input_drops,
                "Datagrams that a udp input had no room for.");
    print_whole(page, "log_drops_total", host->log_drops, "Log records that were not written.");
}

static const char *const link_families[][2] = {
    {"link_up", "1 while the peer is heard."},
    {"link_packets_total", "Data packets sent or received."},
    {"link_bytes_total", "IP bytes of the data packets."},
    {"link_innovative_total", "Data packets that raised a rank."},
    {"link_lost_total", "Data packets lost."},
    {"link_overfull_total", "Attempts to which this link alone gave more than n dimensions."},
    {"link_round_trip_seconds", "Smoothed round trip of an outgoing link."},
};

static double link_value(const struct link_stats *link, size_t family)
{
    const double values[sizeof link_families / sizeof *link_families] = {
        link->up,
        (double)link->packets,
        (double)link->bytes,
        (double)link->innovative,
        (double)link->lost,
        (double)link->overfull,
        (double)link->round_trip / (double)SECOND,
    };

    return values[family];
}

static void print_links(struct page *page, const struct node_stats *node)
{
    const struct link_stats *end = node->links + node->link_count;

    for (size_t family = 0; family < sizeof link_families / sizeof *link_families; family++) {
        begin_family(page, link_families[family][0], link_families[family][1]);
        for (const struct link_stats *link = node->links; link < end; link++) {
            begin_sample(page, link);
            end_sample(page, link_value(link, family));
        }
    }
    begin_family(page, "link_drops_total", "Packets that arrived and were of no use.");
    for (const struct link_stats *link = node->links; link < end; link++) {
        for (enum drop reason = 0; reason < DROP_REASONS; reason++) {
            begin_sample(page, link);
            print_label(page, ",reason", drop_name(reason));
            end_sample(page, (double)link->drops[reason]);
        }
    }
}

void metrics_print(FILE *file, const struct status *status, unsigned self)
{
    const struct topology *topology = status->topology;
    struct page page = {.file = file, .status = status, .node = topology->nodes[self].name};

    begin_family(&page, "info", "The node's role, code and version.");
    begin_sample(&page, NULL);
    print_label(&page, ",role", role_name(topology->nodes[self].role));
    print_label(&page, ",code", ss_family_name(topology->code.family));
    print_label(&page, ",version", SUBSPACE_VERSION);
    end_sample(&page, 1);
    print_real(&page, "uptime_seconds", (double)status->uptime / (double)SECOND,
               "Time since the node started.");
    print_real(&page, "radius", ss_params_shape(&topology->code).radius,
               "The load that the code is sure to correct.");
    print_node(&page, status->node);
    print_host(&page, &status->host);
    print_links(&page, status->node);
}
