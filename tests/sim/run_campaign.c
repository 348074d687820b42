/* Plays a range of the campaign's seeds, and names those that break a promise: `make campaign`. */
#include "tests/support/campaign.h"

#include <inttypes.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
    if (argc != 3 || sodium_init() < 0) {
        fputs("Usage: campaign FIRST_SEED COUNT\nA single seed is played with its logs.\n", stderr);
        return 2;
    }
    uint64_t first = strtoull(argv[1], NULL, 10);
    uint64_t count = strtoull(argv[2], NULL, 10);
    uint64_t failed = 0;

    for (uint64_t seed = first; seed < first + count; seed++) {
        const char *broken = campaign_play(seed, count == 1);

        if (broken) {
            printf("seed %" PRIu64 ": %s\n", seed, broken);
            fflush(stdout);
            failed++;
        }
    }
    printf("campaign: %" PRIu64 " passed, %" PRIu64 " failed\n", count - failed, failed);
    return count > 0 && failed == 0 ? 0 : 1;
}
