#include "daemon/gear.h"

#include <sched.h>

#define COUNTING_TIME (20 * MILLISECOND)

enum {
    HIGH_PACKETS_PER_SECOND = 50000
};

void gear_shift(struct gear *gear, usec now)
{
    usec counted = now - gear->counting_from;

    if (counted < COUNTING_TIME)
        return;

    bool high = (usec)gear->packets * SECOND / counted >= HIGH_PACKETS_PER_SECOND;
    int ours = gear->high ? SCHED_BATCH : SCHED_OTHER;

    if (high != gear->high && sched_getscheduler(0) == ours &&
        sched_setscheduler(0, high ? SCHED_BATCH : SCHED_OTHER, &(struct sched_param){0}) == 0)
        gear->high = high;
    gear->packets = 0;
    gear->counting_from = now;
}
