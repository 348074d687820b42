#include "tools/sim/cable.h"

#include <math.h>

/* Gilbert's two states, with the long-run share of the bad one at `loss`. */
static bool is_lost(struct cable *cable, struct rng *rng)
{
    const struct cable_model *model = &cable->model;

    if (model->burst <= 1 || model->loss >= 1)
        return rng_chance(rng, model->loss);

    double recover = 1 / model->burst;
    cable->losing = cable->losing ? !rng_chance(rng, recover)
                                  : rng_chance(rng, recover * model->loss / (1 - model->loss));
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
    cable->free_at = fmax(cable->free_at, (double)now) + (double)ip_bytes * 8 / model->rate_mbps;
    if (is_lost(cable, rng)) {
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
