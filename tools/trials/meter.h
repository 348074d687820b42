/* A progress bar on standard error. It shows only on a terminal. */
#ifndef TOOLS_TRIALS_METER_H
#define TOOLS_TRIALS_METER_H

#include <stdbool.h>
#include <stdint.h>

struct meter {
    const char *unit; /* "trials" */
    uint64_t done, total;
    bool enabled, visible;
    double started, drawn;
};

struct meter meter_start(const char *unit, uint64_t total);

/* Counts one more, and redraws now and then. */
void meter_step(struct meter *meter);

/* Wipes the bar, so that a line can be printed. The next step brings it back. */
void meter_hide(struct meter *meter);

#endif
