/* What `subspace` does before and after any command. */
#include "tests/support/process.h"
#include "tests/support/scratch.h"
#include "tests/support/suite.h"

#include <string.h>

START_TEST(every_listed_command_has_help_with_an_example)
{
    struct process help = run_subspace("--help");
    unsigned count = 0;

    assert_status(help, 0);
    assert_contains(help.out, "Commands:\n");
    for (const char *row = strchr(strstr(help.out, "Commands:\n"), '\n') + 1; *row == ' ';
         row = strchr(row, '\n') + 1) {
        const char *name = formatted("%.*s", (int)strcspn(row + 2, " "), row + 2);
        struct process own = run_subspace(name, "--help");

        assert_status(own, 0);
        assert_contains(own.out, formatted("Usage: subspace %s", name));
        assert_contains(own.out, "Example");
        ck_assert_str_eq(run_subspace("help", name).out, own.out);
        count++;
    }
    ck_assert_uint_ge(count, 2);
}
END_TEST

START_TEST(prints_its_version)
{
    struct process version = run_subspace("--version");

    assert_status(version, 0);
    ck_assert_str_eq(version.out, "subspace " SUBSPACE_VERSION "\n");
}
END_TEST

START_TEST(wrong_usage_is_exit_2)
{
    struct process bare = process_run(&(struct launch){.argv = ARGUMENTS("subspace")});
    struct process typo = run_subspace("chekc");

    assert_status(bare, 2);
    assert_contains(bare.err, "Usage:");
    assert_status(typo, 2);
    assert_contains(typo.err, "did you mean \"check\"?");
}
END_TEST

START_TEST(an_unusable_kernel_is_exit_2)
{
    struct process check = process_run(&(struct launch){
        .argv = ARGUMENTS("subspace", "check", "conf/examples/chain.json"),
        .environment = ARGUMENTS("SUBSPACE_KERNEL=abacus"),
    });

    assert_status(check, 2);
    assert_contains(check.err, "SUBSPACE_KERNEL is \"abacus\"");
    assert_contains(check.err, "portable");
}
END_TEST

START_TEST(lost_output_is_exit_1)
{
    struct process check = process_run(&(struct launch){
        .argv = ARGUMENTS("subspace", "check", "conf/examples/chain.json"),
        .output = "/dev/full",
    });

    assert_status(check, 1);
    assert_contains(check.err, "No space left on device");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("tools/main");
    TCase *tests = suite_case(suite, "main", 120);

    tcase_add_test(tests, every_listed_command_has_help_with_an_example);
    tcase_add_test(tests, prints_its_version);
    tcase_add_test(tests, wrong_usage_is_exit_2);
    tcase_add_test(tests, an_unusable_kernel_is_exit_2);
    tcase_add_test(tests, lost_output_is_exit_1);
    return suite;
}
