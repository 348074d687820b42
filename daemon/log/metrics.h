/* A node's counters in the text format of Prometheus. */
#ifndef DAEMON_LOG_METRICS_H
#define DAEMON_LOG_METRICS_H

#include "daemon/log/status.h"

#include <stdio.h>

/* Leaves errors to ferror(). */
void metrics_print(FILE *file, const struct status *status, unsigned self);

#endif
