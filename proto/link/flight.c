#include "proto/link/flight.h"

#include <math.h>

#define HOST_DELAY (3 * MILLISECOND)        /* for delayed feedback and a busy receiver */
#define PACED_HOST_DELAY (25 * MILLISECOND) /* generous, since pacing keeps the queue empty */
#define SHORTEST_COUNT (4 * MILLISECOND)
#define RATE_MEMORY (500 * MILLISECOND)
#define ROUND_TRIP_MEMORY (20 * SECOND)

enum {
    FEWEST_PACKETS = 16,
    MOST_PACKETS = 1 << 16,
};

static bool round_trip_is_stale(const struct flight *flight, usec now)
{
    return now - flight->unloaded_at > ROUND_TRIP_MEMORY;
}

void flight_round_trip(struct flight *flight, usec sample, unsigned ahead, usec now)
{
    round_trip_sample(&flight->trip, sample);

    /* The path may have grown longer, but only a packet that met no queue of ours can say so. */
    if (round_trip_is_stale(flight, now) && ahead <= FEWEST_PACKETS)
        flight->trip.least = sample;
    if (sample <= flight->trip.least + flight->trip.least / 8 + MILLISECOND)
        flight->unloaded_at = now;
}

void flight_delivered(struct flight *flight, unsigned packets, usec now)
{
    usec counted = now - flight->counting_from;

    flight->delivered += packets;
    if (counted < later(flight->trip.least, SHORTEST_COUNT))
        return;

    if (now - flight->period_from > RATE_MEMORY + 4 * flight->trip.least) {
        flight->best[1] = flight->best[0];
        flight->best[0] = 0;
        flight->period_from = now;
    }
    flight->best[0] = fmax(flight->best[0], flight->delivered / (double)counted);
    flight->delivered = 0;
    flight->counting_from = now;
}

unsigned flight_limit(const struct flight *flight, double paced, usec now)
{
    double packets = 0;

    if (paced > 0)
        packets = 2 * paced * (double)(flight->trip.least + PACED_HOST_DELAY);
    else if (!round_trip_is_stale(flight, now))
        packets =
            2 * fmax(flight->best[0], flight->best[1]) * (double)(flight->trip.least + HOST_DELAY);
    return (unsigned)fmin(fmax(packets, FEWEST_PACKETS), MOST_PACKETS);
}
