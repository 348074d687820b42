/* Plays one scenario to its end, and holds it to every promise of the threat model. */
#ifndef TESTS_SUPPORT_CAMPAIGN_H
#define TESTS_SUPPORT_CAMPAIGN_H

#include <stdbool.h>
#include <stdint.h>

/* The promise that was broken, or NULL. `verbose` prints the scenario and the nodes' logs. */
const char *campaign_play(uint64_t seed, bool verbose);

#endif
