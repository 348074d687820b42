/* Names that come from the network, in an output folder. */
#include "daemon/io/store.h"
#include "tests/support/daemons.h"
#include "tests/support/suite.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

static void open_store(struct store *store)
{
    const struct endpoint folder = {.kind = ENDPOINT_DIRECTORY, .path = scratch_path("folder")};

    ck_assert_int_eq(store_init(store, &folder, "dst"), 0);
}

static void begin(struct store *store, const char *name, const char *text)
{
    store->name = folder_safe_name(name);
    ck_assert_int_eq(store_write(store, (const uint8_t *)text, strlen(text)), 0);
}

static const char *text_in(const char *name)
{
    return read_file(scratch_path(formatted("folder/%s", name)), NULL);
}

/* Returns the name that it got. */
static const char *receive(const char *name, const char *text)
{
    struct store store;

    open_store(&store);
    begin(&store, name, text);
    ck_assert_int_eq(store_keep(&store), 0);
    ck_assert_str_eq(text_in(store.kept_as.text), text);
    return formatted("%s", store.kept_as.text);
}

static const char *const names[][2] = {
    {"../escaped", "_._escaped"},
    {"sub/file", "sub_file"},
    {"..", "_."},
    {".", "_"},
    {"", "unnamed"},
    {".dst.subspace-part", "_dst.subspace-part"},
    {"two\nlines\x1b[2J", "two_lines_[2J"},
    {"caf\xc3\xa9 \xff", "caf\xc3\xa9 \xff"},
};

START_TEST(no_name_leaves_the_folder_or_hides)
{
    ck_assert_str_eq(receive(names[_i][0], "text"), names[_i][1]);
    ck_assert_str_eq(names_in("folder"), formatted("%s ", names[_i][1]));
    ck_assert_str_eq(names_in("."), "folder ");
}
END_TEST

START_TEST(an_absolute_name_stays_inside)
{
    receive(scratch_path("escaped"), "text");
    ck_assert_str_eq(names_in("."), "folder ");
}
END_TEST

START_TEST(nothing_is_replaced_or_followed)
{
    scratch_mkdir("folder");
    scratch_mkdir("folder/sub");
    scratch_write_text("outside", "same");
    ck_assert_int_eq(symlink("../outside", scratch_path("folder/link")), 0);
    ck_assert_int_eq(symlink("../absent", scratch_path("folder/dangling")), 0);
    ck_assert_int_eq(symlink("../outside", scratch_path("folder/.dst.subspace-part")), 0);
    close(open_fifo("folder/fifo"));

    ck_assert_str_eq(receive("link", "same"), "link.1");
    ck_assert_str_eq(receive("dangling", "new"), "dangling.1");
    ck_assert_str_eq(receive("sub", "new"), "sub.1");
    ck_assert_str_eq(receive("fifo", ""), "fifo.1");
    ck_assert_str_eq(text_in("../outside"), "same");
    ck_assert_str_eq(names_in("."), "folder outside ");
}
END_TEST

START_TEST(a_taken_name_gets_the_next_number_unless_the_bytes_are_there)
{
    ck_assert_str_eq(receive("a", "0"), "a");
    for (int i = 1; i < 20; i++) {
        ck_assert_str_eq(receive("a", formatted("%d", i)), formatted("a.%d", i));
        ck_assert_str_eq(receive("a", formatted("%d", i)), formatted("a.%d", i));
    }
    ck_assert_str_eq(text_in("a"), "0");
}
END_TEST

START_TEST(the_longest_name_makes_room_for_its_number)
{
    const char *stem = formatted("%0252d", 0);
    const char *name = formatted("%s\xe2\x82\xac", stem);

    ck_assert_str_eq(receive(name, "old"), name);
    ck_assert_str_eq(receive(name, "new"), formatted("%s.1", stem));
}
END_TEST

START_TEST(a_partial_file_is_safe_from_a_second_sink_and_never_kept_once_removed)
{
    const struct endpoint folder = {.kind = ENDPOINT_DIRECTORY, .path = scratch_path("folder")};
    struct store store;
    struct store second;

    open_store(&store);
    begin(&store, "a", "text");
    ck_assert_int_eq(store_init(&second, &folder, "dst"), EBUSY);
    ck_assert_str_eq(text_in(".dst.subspace-part"), "text");

    ck_assert_int_eq(unlink(scratch_path("folder/.dst.subspace-part")), 0);
    scratch_write_text("folder/.dst.subspace-part", "another's");
    ck_assert_int_eq(store_keep(&store), ESTALE);
    ck_assert_str_eq(names_in("folder"), ".dst.subspace-part ");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("store");
    TCase *tests = suite_case(suite, "store", 60);

    tcase_add_loop_test(tests, no_name_leaves_the_folder_or_hides, 0, COUNT(names));
    tcase_add_test(tests, an_absolute_name_stays_inside);
    tcase_add_test(tests, nothing_is_replaced_or_followed);
    tcase_add_test(tests, a_taken_name_gets_the_next_number_unless_the_bytes_are_there);
    tcase_add_test(tests, the_longest_name_makes_room_for_its_number);
    tcase_add_test(tests, a_partial_file_is_safe_from_a_second_sink_and_never_kept_once_removed);
    return suite;
}
