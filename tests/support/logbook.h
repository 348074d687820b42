/* Logs made to order, lies included, and ways to look at what `subspace report` makes of them. */
#ifndef TESTS_SUPPORT_LOGBOOK_H
#define TESTS_SUPPORT_LOGBOOK_H

#include <stdbool.h>

struct logbook_node {
    const char *name;   /* as it stands in JSON; NULL ends a list */
    const char *role;   /* NULL leaves its log out */
    const char *fields; /* more of its `stats`, such as "\"overfull\":3"; may be NULL */
    double clock;       /* seconds ahead */
};

struct logbook_link {
    const char *from, *to;             /* NULL ends a list */
    unsigned lost, overfull, unlogged; /* the sender logs `unlogged` packets too few */
    unsigned innovative;               /* by default LOGBOOK_PACKETS */
};

enum {
    LOGBOOK_PACKETS = 900, /* arrive on each link */
};

#define LOGBOOK_NODES(...) ((const struct logbook_node[]){__VA_ARGS__, {0}})
#define LOGBOOK_LINKS(...) ((const struct logbook_link[]){__VA_ARGS__, {0}})

/* One line, `seconds` after 2030-01-01 00:00 UTC. `fields` may be "". It lasts as the test does. */
const char *logbook_line(double seconds, const char *level, const char *node, const char *event,
                         const char *fields);

/* For each node: `ready`, a `link_up` for each link, and one `stats` after ten seconds. */
const char *logbook(const struct logbook_node *nodes, const struct logbook_link *links);

/* Makes each run of white space one space, so that wrapping and alignment do not matter. */
const char *squeezed(const char *text);

/* The output of a successful `subspace report` on a log's text, squeezed. */
const char *report_on(const char *log);

#define assert_lacks(text, part)                                                                   \
    ck_assert_msg(!strstr(text, part), "\"%s\" is in: %.3000s", part, text)

#endif
