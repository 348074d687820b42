#include "conf/key.h"
#include "tests/support/process.h"
#include "tests/support/scratch.h"
#include "tests/support/suite.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

START_TEST(writes_a_new_private_key)
{
    static const char *const names[] = {"a.key", "clé de test"};
    uint8_t keys[2][KEY_BYTES];

    umask(0);
    for (int i = 0; i < 2; i++) {
        struct process keygen = process_run(
            &(struct launch){.argv = ARGUMENTS("subspace", "keygen", names[i]), .folder = "."});
        const char *path = scratch_path(names[i]);
        struct conf_error error;
        struct stat status;
        bool exposed = true;

        assert_status(keygen, 0);
        ck_assert(stat(path, &status) == 0 && (status.st_mode & 07777) == 0600);
        ck_assert(key_load(path, keys[i], &exposed, &error) && !exposed);
        ck_assert_uint_eq(strlen(read_file(path, NULL)), strlen("subspace-key-v1 \n") + 64);
    }
    ck_assert_mem_ne(keys[0], keys[1], KEY_BYTES);
}
END_TEST

START_TEST(never_overwrites_a_file_or_follows_a_link)
{
    struct process over = run_subspace("keygen", scratch_write_text("key", "precious"));

    assert_status(over, 2);
    assert_contains(over.err, "exists");
    ck_assert_str_eq(read_file(scratch_path("key"), NULL), "precious");

    ck_assert_int_eq(symlink("target", scratch_path("link")), 0);
    ck_assert_int_eq(run_subspace("keygen", scratch_path("link")).status, 2);
    ck_assert(!scratch_exists("target"));
}
END_TEST

START_TEST(says_what_is_wrong_with_its_argument)
{
    struct process nowhere = run_subspace("keygen", scratch_path("absent/key"));

    assert_status(nowhere, 2);
    assert_contains(nowhere.err, "absent/key: No such file or directory");
    ck_assert_int_eq(run_subspace("keygen").status, 2);
    ck_assert_int_eq(run_subspace("keygen", "-").status, 2);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("tools/keygen");
    TCase *tests = suite_case(suite, "keygen", 120);

    tcase_add_test(tests, writes_a_new_private_key);
    tcase_add_test(tests, never_overwrites_a_file_or_follows_a_link);
    tcase_add_test(tests, says_what_is_wrong_with_its_argument);
    return suite;
}
