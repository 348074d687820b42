/* Memory that runs out and system calls that fail: nothing leaks, and nothing is left half done. */
#include "conf/key.h"
#include "tests/conf/sample.h"
#include "tests/support/allocation.h"
#include "tests/support/scratch.h"
#include "tests/support/suite.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

/* These two take the place of the C library's, in this program alone. */
static int fsync_errno, rename_errno;
static const char *rival; /* a file that appears while a key is being written */

int fsync(int fd)
{
    if (rival)
        scratch_write_text(rival, "precious");
    errno = fsync_errno;
    return fsync_errno ? -1 : (int)syscall(SYS_fsync, fd);
}

int renameat2(int oldfd, const char *old, int newfd, const char *new, unsigned flags)
{
    errno = rename_errno;
    return rename_errno ? -1 : (int)syscall(SYS_renameat2, oldfd, old, newfd, new, flags);
}

static size_t scratch_files(void)
{
    glob_t found = {0};

    glob(scratch_path("*"), GLOB_PERIOD, NULL, &found);
    size_t count = found.gl_pathc - 2; /* "." and ".." */
    globfree(&found);
    return count;
}

static int free_descriptor(void)
{
    int fd = dup(STDERR_FILENO);

    close(fd);
    return fd;
}

/* Running out of memory must never be blamed on the file. */
static bool load_testbed(void *path)
{
    struct conf_error error = {0};
    struct testbed *testbed = testbed_load(path, &error);
    bool loaded = testbed != NULL;

    testbed_free(testbed);
    return loaded || !error.transient;
}

static bool load_key(void *path)
{
    struct conf_error error = {0};
    uint8_t key[KEY_BYTES];
    bool exposed = false;

    return key_load(path, key, &exposed, &error) || !error.transient;
}

static const struct edit testbeds[] = {
    {{NULL}},
    {{"127.0.0.1:7005", "host:7005", "out.bin", "in.bin", "'k': 156", "'k': 400"}}, /* warnings */
    {{"'file': 'in.bin'", "'udp': 'a:1'", "'file': 'out.bin'", "'udp': 'a:2'", "'file': '-'",
      "'udp': 'a:3'"}},
};

START_TEST(the_loader_survives_each_failed_allocation)
{
    const char *text = edited(&testbeds[_i]);
    char *path = formatted("%s", scratch_write_text("testbed.json", requoted(text)));
    int fd = free_descriptor();

    testbed_free(accepted_testbed(text));
    ck_assert_uint_gt(fail_each_allocation(load_testbed, path), 100);
    ck_assert_int_eq(free_descriptor(), fd);
}
END_TEST

START_TEST(the_key_reader_survives_each_failed_allocation)
{
    char *path = formatted("%s", scratch_path("key"));
    struct conf_error error;
    int fd = free_descriptor();

    ck_assert(key_generate(path, &error));
    ck_assert_uint_gt(fail_each_allocation(load_key, path), 0);
    ck_assert_int_eq(free_descriptor(), fd);
}
END_TEST

START_TEST(a_key_that_cannot_be_stored_leaves_no_file)
{
    struct conf_error error;
    int fd = free_descriptor();

    *(_i ? &fsync_errno : &rename_errno) = ENOSPC;
    ck_assert(!key_generate(scratch_path("key"), &error) && error.transient);
    assert_contains(error.text, strerror(ENOSPC));
    ck_assert_uint_eq(scratch_files(), 0);
    ck_assert_int_eq(free_descriptor(), fd);
}
END_TEST

/* EINVAL is how a file system says that it cannot rename without replacing. */
START_TEST(a_file_that_appears_meanwhile_is_not_overwritten)
{
    struct conf_error error;

    rename_errno = _i ? EINVAL : 0;
    ck_assert(key_generate(scratch_path("first"), &error));
    rival = "second";
    ck_assert(!key_generate(scratch_path(rival), &error));
    ck_assert_str_eq(read_file(scratch_path(rival), NULL), "precious");
    ck_assert_uint_eq(scratch_files(), 2);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("conf/failures");
    TCase *tests = suite_case(suite, "failures", 120);

    tcase_add_loop_test(tests, the_loader_survives_each_failed_allocation, 0, COUNT(testbeds));
    tcase_add_test(tests, the_key_reader_survives_each_failed_allocation);
    tcase_add_loop_test(tests, a_key_that_cannot_be_stored_leaves_no_file, 0, 2);
    tcase_add_loop_test(tests, a_file_that_appears_meanwhile_is_not_overwritten, 0, 2);
    return suite;
}
