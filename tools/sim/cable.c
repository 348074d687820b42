#include "tools/sim/cable.h"

#include <math.h>

#define FULL_PACKET_BITS 12000.0

/* Gilbert's two states, a step for each packet and for each that the `idle` time had room for. */
static bool is_lost(struct cable *cable, struct rng *rng, double idle)
{
    const struct cable_model *model = &cable->model;

    if (model->burst <= 1 || model->loss >= 1)
        return rng_chance(rng, model->loss);

    double steps = 1 + idle * model->rate_mbps / FULL_PACKET_BITS;
    double memory = pow(fmax(0, 1 - 1 / model->burst / (1 - model->loss)), steps);
    cable->losing = rng_chance(rng, model->loss + (cable->losing - model->loss) * memory);
    return cable->losing;
}

static usec lateness(const struct cable *cable, struct rng *rng)
{
    return rng_below(rng, (uint32_t)cable->model.jitter + 1);
}

unsigned cable_carry(struct cable *cable, struct rng *rng, size_t ip_bytes, usec now,
                     usec arrivals[2])
{
    const struct cable_model *model = &cable->model;

    cable->packets++;
    if (model->cut)
        return 0;
    if (cable->free_at > (double)(now + model->queue)) {
        cable->overflows++;
        return 0;
    }
    double idle = fmax(0, (double)now - cable->free_at);
    cable->free_at = fmax(cable->free_at, (double)now) + (double)ip_bytes * 8 / model->rate_mbps;
    if (is_lost(cable, rng, idle)) {
        cable->losses++;
        return 0;
    }

    arrivals[0] = (usec)ceil(cable->free_at) + model->delay;
    if (rng_chance(rng, model->reorder))
        arrivals[0] += lateness(cable, rng);
    if (!rng_chance(rng, model->duplicate))
        return 1;
    arrivals[1] = arrivals[0] + lateness(cable, rng);
    return 2;
}
