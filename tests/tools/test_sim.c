/* subspace sim, as a user runs it. */
#include "tests/support/process.h"
#include "tests/support/scratch.h"
#include "tests/support/suite.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FORGER "conf/examples/forger.json"

static const char *const examples[] = {"bulk",   "butterfly", "chain", "datagrams", "diode",
                                       "forger", "kk",        "lan",   "spool"};

START_TEST(every_example_runs)
{
    struct process sim =
        run_subspace("sim", formatted("conf/examples/%s.json", examples[_i]), "--bytes", "96000");

    assert_status(sim, 0);
    assert_contains(sim.out, ": 96000 bytes, all correct");
    assert_contains(sim.err, "\"event\":\"stats\"");
}
END_TEST

static struct process run_seed(const char *seed)
{
    return run_subspace("sim", FORGER, "--bytes", "20000", "--seed", seed, "--log-level", "debug",
                        "--reorder", "0.1");
}

START_TEST(a_seed_gives_one_run)
{
    struct process first = run_seed("7");

    assert_status(first, 0);
    ck_assert(strcmp(first.err, run_seed("7").err) == 0);
    ck_assert(strcmp(first.err, run_seed("8").err) != 0);
}
END_TEST

START_TEST(a_transfer_that_cannot_end_is_a_failure)
{
    struct process sim = run_subspace("sim", FORGER, "--loss", "1", "--seconds", "30");

    assert_status(sim, 1);
    assert_contains(sim.out, "dst: INCOMPLETE, 0 of 1000000 bytes");
    assert_contains(sim.err, "link_down");
}
END_TEST

START_TEST(bad_options_are_refused)
{
    assert_status(run_subspace("sim", FORGER, "--loss", "2"), 2);
    assert_status(run_subspace("sim", FORGER, "--burst", "3"), 2);
    assert_status(run_subspace("sim", "no-such.json"), 2);
}
END_TEST

/* A ladder two relays wide, in which each feeds both of the next rung. */
static const char *write_ladder(unsigned rungs)
{
    const char *path = scratch_path(formatted("ladder%u.json", rungs));
    FILE *file = fopen(path, "w");

    ck_assert_ptr_nonnull(file);
    fputs("{\"code\": {\"name\": \"rlnc\", \"n\": 8}, \"nodes\": {\"src\": {\"role\": \"source\", "
          "\"address\": \"127.0.0.1:1\", \"input\": {\"file\": \"in\"}, \"to\": [\"r0\", \"r1\"]},",
          file);
    for (unsigned i = 0; i < 2 * rungs; i++)
        fprintf(file,
                "\"r%u\": {\"role\": \"relay\", \"address\": \"127.0.0.1:%u\", \"to\": [%s]},\n", i,
                3 + i,
                i / 2 + 1 == rungs ? "\"dst\""
                                   : formatted("\"r%u\", \"r%u\"", i / 2 * 2 + 2, i / 2 * 2 + 3));
    fputs("\"dst\": {\"role\": \"sink\", \"address\": \"127.0.0.1:2\", \"output\": {\"file\": "
          "\"out\"}}}}",
          file);
    ck_assert_int_eq(fclose(file), 0);
    return path;
}

static double packets_per_rung(unsigned rungs)
{
    struct process sim = run_subspace("sim", write_ladder(rungs), "--bytes", "300000", "--loss",
                                      "0.05", "--log-level", "error");

    assert_status(sim, 0);
    return strtod(strstr(sim.out, "time, ") + strlen("time, "), NULL) / rungs;
}

/* The ladder has 2^99 paths, so anything that is sent once for each would never end. */
START_TEST(two_hundred_nodes_need_packets_in_proportion)
{
    ck_assert_double_le(packets_per_rung(99), 2 * packets_per_rung(10));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("sim");
    TCase *tests = suite_case(suite, "sim", 120);

    tcase_add_loop_test(tests, every_example_runs, 0, COUNT(examples));
    tcase_add_test(tests, a_seed_gives_one_run);
    tcase_add_test(tests, a_transfer_that_cannot_end_is_a_failure);
    tcase_add_test(tests, bad_options_are_refused);
    tcase_add_test(tests, two_hundred_nodes_need_packets_in_proportion);
    return suite;
}
