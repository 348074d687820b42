/* Turns events into lines. The caller supplies the time and the place where lines go. */
#ifndef DAEMON_LOG_LOG_H
#define DAEMON_LOG_LOG_H

#include "proto/event.h"
#include "proto/time.h"

enum {
    LOG_MAX_LINE = 48000 /* journald splits lines at 48 KiB */
};

enum log_format {
    LOG_JSON,
    LOG_TEXT,
};

struct log {
    const char *node;
    const char *run;  /* in `ready` and `stats`: tells one start of the node from another */
    enum level level; /* the least severe that is written */
    enum log_format format;
    bool priorities; /* starts each line with the <N> that journald reads and removes */

    /* Takes one whole line, with its newline. */
    void (*write)(void *context, const char *line, size_t size);
    void *context;
};

/* Indexed by their enums, and ended by NULL. */
extern const char *const level_names[];
extern const char *const log_format_names[];

/* `timestamp` counts from 1970, in UTC. */
void log_event(const struct log *log, usec timestamp, const struct event *event);

/* A `write` whose context is a FILE. It may block, and leaves errors to ferror(). */
void log_write_file(void *file, const char *line, size_t size);

#endif
