/* The command line of subspaced. */
#ifndef DAEMON_SETTINGS_H
#define DAEMON_SETTINGS_H

#include "conf/testbed.h"
#include "daemon/runtime.h"

#define DAEMON_NAME "subspaced"

enum {
    MAX_ADDRESS_OPTIONS = 2 * MAX_DEGREE + 1 /* a node and all its neighbours */
};

struct settings {
    const char *testbed_path;
    const char *node;
    enum log_format log_format;
    enum level log_level;
    double stats_interval; /* seconds; 0 for none */
    bool offload;

    /* These take the place of what the testbed file says. */
    const char *key_file, *input, *output;      /* or NULL */
    const char *addresses[MAX_ADDRESS_OPTIONS]; /* "NODE=HOST:PORT" */
    unsigned address_count;
};

extern const char settings_help[];

/* False after a message on standard error. */
bool settings_parse(struct settings *settings, int argc, char **argv);

/*
 * A view of `testbed` with the options that override it for node `self`. It borrows from both, and
 * belongs to the runtime. NULL after failing that.
 */
const struct testbed *settings_apply(const struct settings *settings, struct runtime *runtime,
                                     const struct testbed *testbed, unsigned self);

#endif
