/* The signals that end a run. They are held back, so that the lab can always tidy up. */
#ifndef TOOLS_LAB_STOPS_H
#define TOOLS_LAB_STOPS_H

#include <stdbool.h>

/* Blocks them for good. Returns a signalfd that reads them, or -1 with errno. */
int stops_hold(void);

/* For long jobs: true, with errno, if one has come and has not been read. */
bool stop_is_pending(void);

#endif
