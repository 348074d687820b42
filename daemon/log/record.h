/* One line of the log, built in place: a JSON object, or key=value text. Never allocates. */
#ifndef DAEMON_LOG_RECORD_H
#define DAEMON_LOG_RECORD_H

#include "daemon/log/log.h"

struct record {
    const struct log *log;
    size_t size;
    size_t head_size; /* of the fields that every record has */
    bool first;       /* nothing is in the innermost object or array yet */
    bool overflowed;
    char line[LOG_MAX_LINE];
};

void record_begin(struct record *record, const struct log *log, usec timestamp, enum level level,
                  const char *event);

/* Writes the line. One that grew too long loses its own fields, and gains "truncated". */
void record_end(struct record *record);

/* `key` is a plain word, or NULL inside an array. Text may be any bytes. */
void record_text(struct record *record, const char *key, const char *value);
void record_integer(struct record *record, const char *key, int64_t value);
void record_real(struct record *record, const char *key, double value);
void record_bool(struct record *record, const char *key, bool value);

/* An integer that the text format leaves out while it is 0. */
void record_counter(struct record *record, const char *key, uint64_t value);

/* A sentence for people, which the text format prints bare. It goes last. */
void record_message(struct record *record, const char *sentence);

/* `bracket` is '{' or '[', and then '}' or ']'. */
void record_open(struct record *record, const char *key, char bracket);
void record_close(struct record *record, char bracket);

#endif
