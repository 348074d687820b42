#include "tests/support/scratch.h"

#include <check.h>
#include <errno.h>
#include <ftw.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct keeping {
    struct keeping *next;
    void *memory;
};

static struct keeping *keepings;
static const char *folder;
static pid_t owner; /* a process that the test forks must not clean up after it */

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

static void clean_up(void)
{
    if (folder && owner == getpid())
        nftw(folder, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    while (keepings) {
        struct keeping *first = keepings;

        keepings = first->next;
        free(first->memory);
        free(first);
    }
}

void *kept(void *memory)
{
    struct keeping *keeping = malloc(sizeof *keeping);

    if (!memory || !keeping)
        abort();
    if (!keepings)
        atexit(clean_up);
    *keeping = (struct keeping){keepings, memory};
    keepings = keeping;
    return memory;
}

char *formatted(const char *format, ...)
{
    char *text = NULL;
    va_list arguments;

    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return kept(length < 0 ? NULL : text);
}

const char *scratch_folder(void)
{
    if (!folder) {
        const char *parent = getenv("TMPDIR");
        char *name = formatted("%s/subspace-test-XXXXXX", parent && *parent ? parent : "/tmp");

        ck_assert_msg(mkdtemp(name), "cannot make %s: %s", name, strerror(errno));
        folder = kept(realpath(name, NULL));
        owner = getpid();
    }
    return folder;
}

const char *scratch_path(const char *name)
{
    return name[0] == '/' ? name : formatted("%s/%s", scratch_folder(), name);
}

const char *scratch_write(const char *name, const void *bytes, size_t size)
{
    const char *path = scratch_path(name);
    FILE *file = fopen(path, "wbe");

    ck_assert_msg(file, "cannot create %s: %s", path, strerror(errno));
    ck_assert_uint_eq(fwrite(bytes, 1, size, file), size);
    ck_assert_int_eq(fclose(file), 0);
    return path;
}

const char *scratch_write_text(const char *name, const char *text)
{
    return scratch_write(name, text, strlen(text));
}

const char *scratch_mkdir(const char *name)
{
    const char *path = scratch_path(name);

    ck_assert_msg(mkdir(path, 0777) == 0, "cannot make %s: %s", path, strerror(errno));
    return path;
}

bool scratch_exists(const char *name)
{
    struct stat status;

    return lstat(scratch_path(name), &status) == 0;
}

char *read_file(const char *path, size_t *size)
{
    FILE *file = fopen(path, "rbe");
    char *bytes = NULL, chunk[16384];
    size_t total = 0;

    ck_assert_msg(file, "cannot open %s: %s", path, strerror(errno));
    FILE *copy = open_memstream(&bytes, &total);
    ck_assert_ptr_nonnull(copy);
    for (size_t count = 1; count > 0;) {
        count = fread(chunk, 1, sizeof chunk, file);
        fwrite(chunk, 1, count, copy);
    }
    ck_assert_msg(!ferror(file) && !ferror(copy), "cannot read %s", path);
    fclose(file);
    fclose(copy);
    if (size)
        *size = total;
    return kept(bytes);
}

void assert_contains_at(const char *file, int line, const char *text, const char *part)
{
    /* Check refuses messages past 4 kB. */
    ck_assert_msg(strstr(text, part), "%s:%d: \"%.500s\" is not in: %.3000s", file, line, part,
                  text);
}
