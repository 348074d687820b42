/* Keeps systemd informed through $NOTIFY_SOCKET. Without that variable, it does nothing. */
#ifndef DAEMON_NOTIFY_H
#define DAEMON_NOTIFY_H

#include "daemon/runtime.h"

struct notifier;

/* Also feeds the watchdog from the loop, if there is one. NULL after failing the runtime. */
struct notifier *notifier_open(struct runtime *runtime);

/* `state` is lines such as "READY=1". Never blocks. */
void notify(struct notifier *notifier, const char *state);

#endif
