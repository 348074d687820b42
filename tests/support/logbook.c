#include "tests/support/logbook.h"

#include "tests/support/process.h"
#include "tests/support/scratch.h"

#include <check.h>
#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

const char *logbook_line(double seconds, const char *level, const char *node, const char *event,
                         const char *fields)
{
    time_t whole = 1893456000 + (time_t)floor(seconds);
    char date[32];

    strftime(date, sizeof date, "%Y-%m-%dT%H:%M:%S", gmtime(&whole));
    return formatted(
        "{\"ts\":\"%s.%06.0fZ\",\"level\":\"%s\",\"node\":\"%s\",\"event\":\"%s\"%s%s}\n", date,
        floor((seconds - floor(seconds)) * 1e6), level, node, event, *fields ? "," : "", fields);
}

static const char *link_counters(const struct logbook_link *link, bool outgoing)
{
    unsigned packets = LOGBOOK_PACKETS + (outgoing ? link->lost - link->unlogged : 0);

    return formatted("\"up\":true,\"packets\":%u,\"bytes\":%u,\"innovative\":%u,\"lost\":%u,"
                     "\"overfull\":%u,\"rtt_us\":%u",
                     packets, 1000 * packets, link->innovative ? link->innovative : LOGBOOK_PACKETS,
                     link->lost, outgoing ? 0 : link->overfull, outgoing ? 1500 : 0);
}

static void write_node(FILE *out, const struct logbook_node *node, const struct logbook_link *links)
{
    const char *counters = "";

    fputs(logbook_line(node->clock, "info", node->name, "ready",
                       formatted("\"run\":\"1\",\"role\":\"%s\",\"radius\":4,"
                                 "\"code\":{\"name\":\"mv\",\"n\":3}",
                                 node->role)),
          out);
    for (const struct logbook_link *link = links; link->from; link++) {
        bool outgoing = strcmp(link->from, node->name) == 0;

        if (!outgoing && strcmp(link->to, node->name) != 0)
            continue;

        const char *end = formatted("\"peer\":\"%s\",\"direction\":\"%s\"",
                                    outgoing ? link->to : link->from, outgoing ? "out" : "in");
        fputs(logbook_line(node->clock + 0.5, "info", node->name, "link_up", end), out);
        counters = formatted("%s%s{%s,%s}", counters, *counters ? "," : "", end,
                             link_counters(link, outgoing));
    }
    fputs(logbook_line(node->clock + 10, "info", node->name, "stats",
                       formatted("\"run\":\"1\",\"uptime_s\":10,\"links\":[%s]%s%s", counters,
                                 node->fields ? "," : "", node->fields ? node->fields : "")),
          out);
}

const char *logbook(const struct logbook_node *nodes, const struct logbook_link *links)
{
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);

    ck_assert_ptr_nonnull(out);
    for (; nodes->name; nodes++)
        if (nodes->role)
            write_node(out, nodes, links);
    ck_assert_int_eq(fclose(out), 0);
    return kept(text);
}

const char *squeezed(const char *text)
{
    char *copy = formatted("%s", text), *end = copy;

    for (; *text; text++) {
        if (!isspace((unsigned char)*text))
            *end++ = *text;
        else if (end > copy && end[-1] != ' ')
            *end++ = ' ';
    }
    *end = '\0';
    return copy;
}

const char *report_on(const char *log)
{
    struct process report = run_subspace("report", scratch_write_text("made.log", log));

    assert_status(report, 0);
    return squeezed(report.out);
}
