/* Time as the protocol sees it: microseconds on any clock that never runs backwards. */
#ifndef PROTO_TIME_H
#define PROTO_TIME_H

#include <stdint.h>

typedef int64_t usec;

#define MILLISECOND ((usec)1000)
#define SECOND ((usec)1000000)
#define NEVER (INT64_MAX / 4) /* later than any deadline, and safe to add to */
#define LONG_AGO (-NEVER)

static inline usec earlier(usec a, usec b)
{
    return a < b ? a : b;
}

static inline usec later(usec a, usec b)
{
    return a > b ? a : b;
}

#endif
