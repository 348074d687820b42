/* The report on logs of real daemons, which also say what only a host can: how each run ended. */
#include "tests/support/logbook.h"
#include "tests/support/process.h"
#include "tests/support/scratch.h"
#include "tests/support/suite.h"
#include "tests/support/testbeds.h"

#include <signal.h>
#include <string.h>
#include <unistd.h>

/* At a loopback address of this test's own, since others may be running the same example. */
static const char *example(const char *name)
{
    unsigned own = (unsigned)getpid();

    return replaced(read_file(formatted("conf/examples/%s.json", name), NULL), "127.0.0.1",
                    formatted("127.%u.%u.%u", 1 + (own >> 16), own >> 8 & 255, own & 255));
}

/* A hundred generations of the default code, with its forger, and no loss to repair. */
static const char *forger_testbed(void)
{
    scratch_write_text("in.bin", formatted("%13700s", ""));
    return replaced(example("forger"), "\"loss\": 0.1", "\"loss\": 0");
}

static struct process start_lab(const char *testbed)
{
    return process_start(&(struct launch){
        .argv = ARGUMENTS("subspace", "lab", scratch_write_text("testbed.json", testbed), "--debug",
                          "--logs", scratch_path("logs")),
    });
}

static const char *report_on_logs(void)
{
    struct process report = run_subspace("report", scratch_path("logs"));

    assert_status(report, 0);
    return squeezed(report.out);
}

START_TEST(the_forger_is_found_in_whole_and_cut_logs)
{
    struct process lab = start_lab(forger_testbed());

    ck_assert_int_eq(process_wait(&lab), 0);

    const char *report = report_on_logs();
    assert_contains(report, "4 nodes and 3 links");
    assert_contains(report, "src source done 13.7 kB");
    assert_contains(report, "dst sink done 13.7 kB");
    assert_contains(report, "Margin dst 100 400 ");
    assert_contains(report, "Pollution entered at forger, or on the link forger -> relay.");
    assert_lacks(report, "About these logs");

    const char *log = read_file(scratch_path("logs/relay.log"), NULL);
    scratch_write("logs/relay.log", log, strlen(log) - 10);
    report = report_on_logs();
    assert_contains(report, "Skipped 1 cut-off or damaged line.");
    assert_contains(report, "Pollution entered at forger");
}
END_TEST

START_TEST(a_transfer_that_is_given_up_was_interrupted)
{
    struct process lab = start_lab(replaced(forger_testbed(), "\"inject\": 4", "\"inject\": 9"));

    process_await_text(&lab, "past the 4 that the code corrects");
    process_stop(&lab, SIGINT);

    const char *report = report_on_logs();
    assert_contains(report, "src source interrupted 0 B");
    assert_contains(report, "dst sink interrupted 0 B");
    assert_contains(report, "Errors exceeded the radius at dst.");
}
END_TEST

START_TEST(a_spool_that_is_stopped_has_not_failed)
{
    const char *testbed = scratch_write_text("spool.json", example("spool"));
    struct process lab =
        run_subspace("lab", testbed, "--input", scratch_write_text("letter", "Dear sink"), "--logs",
                     scratch_path("logs"));

    assert_status(lab, 0);

    const char *report = report_on_logs();
    assert_contains(report, "src source stopped"); /* perhaps before the confirmation */
    assert_contains(report, "dst sink stopped 9 B");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("report on a lab");
    TCase *tests = suite_case(suite, "lab", 120);

    tcase_add_test(tests, the_forger_is_found_in_whole_and_cut_logs);
    tcase_add_test(tests, a_transfer_that_is_given_up_was_interrupted);
    tcase_add_test(tests, a_spool_that_is_stopped_has_not_failed);
    return suite;
}
