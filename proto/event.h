/* What a node has to say, as data. The caller adds the time and the node's name, and prints it. */
#ifndef PROTO_EVENT_H
#define PROTO_EVENT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum level {
    LEVEL_ERROR,
    LEVEL_WARN,
    LEVEL_INFO,
    LEVEL_DEBUG,
};

struct event_field {
    const char *name; /* NULL ends a list */
    enum {
        FIELD_TEXT,
        FIELD_INTEGER,
        FIELD_REAL,
    } type;
    union {
        const char *text;
        int64_t integer;
        double real;
    };
};

#define TEXT(key, value)                                                                           \
    {                                                                                              \
        .name = (key), .type = FIELD_TEXT, .text = (value)                                         \
    }
#define INTEGER(key, value)                                                                        \
    {                                                                                              \
        .name = (key), .type = FIELD_INTEGER, .integer = (int64_t)(value)                          \
    }
#define REAL(key, value)                                                                           \
    {                                                                                              \
        .name = (key), .type = FIELD_REAL, .real = (value)                                         \
    }

/* Everything in an event is borrowed for the call that passes it. */
struct event {
    enum level level;
    const char *name;
    const struct event_field *fields;
};

/* EVENT(LEVEL_INFO, "link_up", TEXT("peer", name)) */
#define EVENT(level, name, ...)                                                                    \
    (&(const struct event){(level), (name), (const struct event_field[]){__VA_ARGS__, {0}}})

/* The field called `name`, or NULL. */
const struct event_field *event_find(const struct event *event, const char *name);

#endif
