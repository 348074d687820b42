/* The simulated network does what its model says, since every other simulated test relies on it. */
#include "tests/support/suite.h"
#include "tools/sim/agenda.h"
#include "tools/sim/cable.h"

#include <stdlib.h>

enum {
    PACKETS = 100000
};

START_TEST(a_cable_has_a_rate_a_delay_and_a_queue)
{
    struct cable cable = {.model = {.rate_mbps = 12, .queue = 9500, .delay = 300}};
    struct rng rng;
    usec arrivals[2];

    rng_init_seeded(&rng, 1, 0);
    for (usec i = 1; i <= 10; i++) {
        ck_assert_uint_eq(cable_carry(&cable, &rng, 1500, 0, arrivals), 1);
        ck_assert_int_eq(arrivals[0], i * MILLISECOND + 300);
    }
    ck_assert_uint_eq(cable_carry(&cable, &rng, 1500, 0, arrivals), 0);
    ck_assert_uint_eq(cable_carry(&cable, &rng, 1500, MILLISECOND, arrivals), 1);
    cable.model.cut = true;
    ck_assert_uint_eq(cable_carry(&cable, &rng, 1500, SECOND, arrivals), 0);
}
END_TEST

START_TEST(a_cable_loses_repeats_and_delays_its_shares)
{
    struct cable cable = {.model = {.rate_mbps = 12,
                                    .loss = 0.2,
                                    .burst = _i ? 5 : 0,
                                    .reorder = 0.1,
                                    .duplicate = 0.3,
                                    .jitter = SECOND}};
    double seen[3] = {0};
    double late = 0;
    double bursts = 0;
    unsigned before = 1;
    struct rng rng;

    rng_init_seeded(&rng, 1, 0);
    for (usec i = 0; i < PACKETS; i++) {
        usec arrivals[2];
        unsigned copies = cable_carry(&cable, &rng, 1500, i * MILLISECOND, arrivals);

        seen[copies]++;
        late += copies > 0 && arrivals[0] > (i + 1) * MILLISECOND;
        bursts += copies == 0 && before > 0;
        before = copies;
    }
    ck_assert_double_eq_tol(seen[0] / PACKETS, 0.2, 0.01);
    ck_assert_double_eq_tol(seen[0] / bursts, _i ? 5 : 1.25, 0.2);
    ck_assert_double_eq_tol(seen[2] / (PACKETS - seen[0]), 0.3, 0.01);
    ck_assert_double_eq_tol(late / (PACKETS - seen[0]), 0.1, 0.01);
}
END_TEST

START_TEST(the_agenda_keeps_time_and_then_order)
{
    struct agenda agenda = {0};
    struct appointment last = {.when = -1};
    struct appointment next;
    struct rng rng;
    unsigned taken = 0;

    rng_init_seeded(&rng, 1, 0);
    for (unsigned i = 0; i < 2000; i++)
        ck_assert(agenda_add(&agenda, rng_below(&rng, 100), i, NULL));
    ck_assert(!agenda_take(&agenda, -1, &next));
    for (; agenda_take(&agenda, 100, &next); last = next, taken++)
        ck_assert(next.when > last.when || (next.when == last.when && next.node > last.node));
    ck_assert_uint_eq(taken, 2000);
    free(agenda.heap);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("cable");
    TCase *tests = suite_case(suite, "cable", 60);

    tcase_add_test(tests, a_cable_has_a_rate_a_delay_and_a_queue);
    tcase_add_loop_test(tests, a_cable_loses_repeats_and_delays_its_shares, 0, 2);
    tcase_add_test(tests, the_agenda_keeps_time_and_then_order);
    return suite;
}
