#include "daemon/io/listing.h"

#include "daemon/runtime.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#define QUIET_TIME SECOND

usec change_time(const struct stat *status)
{
    return status->st_ctim.tv_sec * SECOND + status->st_ctim.tv_nsec / 1000;
}

static bool looks_unfinished(const char *name)
{
    const char *suffix = strrchr(name, '.');

    return name[0] == '.' ||
           (suffix && (strcmp(suffix, ".part") == 0 || strcmp(suffix, ".tmp") == 0));
}

static int compare_entries(const void *left, const void *right)
{
    const struct entry *a = left;
    const struct entry *b = right;

    if (a->changed != b->changed)
        return a->changed < b->changed ? -1 : 1;
    return strcmp(a->name, b->name);
}

static bool append(struct listing *listing, const char *name, const struct stat *status)
{
    if (listing->count == listing->capacity) {
        size_t capacity = 2 * listing->capacity + 16;
        struct entry *entries = realloc(listing->entries, capacity * sizeof *entries);

        if (!entries)
            return false;
        listing->entries = entries;
        listing->capacity = capacity;
    }

    struct entry entry = {
        .name = strdup(name),
        /* A folder's time moves with its contents, which are none of our business. */
        .changed = S_ISREG(status->st_mode) ? change_time(status) : 0,
        .inode = status->st_ino,
        .mode = status->st_mode,
    };

    if (entry.name)
        listing->entries[listing->count++] = entry;
    return entry.name != NULL;
}

static int read_entries(struct listing *listing, DIR *folder)
{
    usec now = wall_clock();

    for (;;) {
        errno = 0;

        const struct dirent *found = readdir(folder);
        struct stat status;

        if (!found)
            return errno;
        if (looks_unfinished(found->d_name))
            continue;
        if (fstatat(dirfd(folder), found->d_name, &status, AT_SYMLINK_NOFOLLOW) != 0) {
            if (errno == ENOENT)
                continue;
            return errno;
        }
        /* A time far in the future means that the clock was set back. */
        if (llabs(now - change_time(&status)) < QUIET_TIME && S_ISREG(status.st_mode))
            continue;
        if (!append(listing, found->d_name, &status))
            return ENOMEM;
    }
}

int listing_read(struct listing *listing, const char *folder)
{
    DIR *stream = opendir(folder);

    if (!stream)
        return errno;

    int error = read_entries(listing, stream);

    closedir(stream);
    if (listing->count > 0)
        qsort(listing->entries, listing->count, sizeof *listing->entries, compare_entries);
    return error;
}

void listing_inherit(struct listing *listing, const struct listing *older)
{
    for (size_t i = 0; i < listing->count && older->count > 0; i++) {
        struct entry *entry = &listing->entries[i];
        const struct entry *known =
            bsearch(entry, older->entries, older->count, sizeof *entry, compare_entries);

        if (known && known->inode == entry->inode)
            entry->state = known->state;
    }
}

void listing_clear(struct listing *listing)
{
    for (size_t i = 0; i < listing->count; i++)
        free(listing->entries[i].name);
    free(listing->entries);
    *listing = (struct listing){0};
}
