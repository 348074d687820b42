#include "tests/support/suite.h"

#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>

TCase *suite_case(Suite *suite, const char *name, double seconds)
{
    TCase *tests = tcase_create(name);

    tcase_set_timeout(tests, seconds);
    suite_add_tcase(suite, tests);
    return tests;
}

int main(void)
{
    if (sodium_init() < 0)
        return EXIT_FAILURE;

    SRunner *runner = srunner_create(test_suite());
    srunner_run_all(runner, CK_ENV);
    int run = srunner_ntests_run(runner);
    int failed = srunner_ntests_failed(runner);
    srunner_free(runner);

    if (run == 0)
        fputs("No test ran: check the spelling of CK_RUN_CASE and CK_RUN_SUITE.\n", stderr);
    return run > 0 && failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
