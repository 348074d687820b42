/* Keeps systemd informed through $NOTIFY_SOCKET. Without that variable, it does nothing. */
#ifndef DAEMON_NOTIFY_H
#define DAEMON_NOTIFY_H

#include "daemon/runtime.h"

enum notification {
    NOTIFY_STATE,
    NOTIFY_WATCHDOG,
    NOTIFY_STATUS,
    NOTIFICATION_KINDS,
};

struct notifier;

/* Also feeds the watchdog from the loop, if there is one. NULL after failing the runtime. */
struct notifier *notifier_open(struct runtime *runtime);

/*
 * `text` is lines such as "READY=1". Never blocks: while systemd has no room, the newest of each
 * kind waits its turn.
 */
void notify(struct notifier *notifier, enum notification kind, const char *text);

#endif
