#include "tools/lab/stops.h"

#include <errno.h>
#include <signal.h>
#include <stddef.h>
#include <sys/signalfd.h>

static const int stops[] = {SIGINT, SIGTERM, SIGHUP};

int stops_hold(void)
{
    sigset_t set;

    sigemptyset(&set);
    for (size_t i = 0; i < sizeof stops / sizeof *stops; i++)
        sigaddset(&set, stops[i]);
    if (signal(SIGHUP, SIG_IGN) == SIG_IGN) /* by nohup; one that is blocked comes all the same */
        sigdelset(&set, SIGHUP);
    signal(SIGPIPE, SIG_IGN);
    sigprocmask(SIG_BLOCK, &set, NULL);
    return signalfd(-1, &set, SFD_CLOEXEC);
}

bool stop_is_pending(void)
{
    sigset_t pending;

    sigpending(&pending);
    for (size_t i = 0; i < sizeof stops / sizeof *stops; i++) {
        if (sigismember(&pending, stops[i])) {
            errno = ECANCELED;
            return true;
        }
    }
    return false;
}
