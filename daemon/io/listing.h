/* The files in a spool that have lain unchanged for a while, oldest first. */
#ifndef DAEMON_IO_LISTING_H
#define DAEMON_IO_LISTING_H

#include "proto/time.h"

#include <stddef.h>
#include <sys/stat.h>

struct entry {
    char *name;
    usec changed; /* its ctime: of the last write, rename or change of mode */
    ino_t inode;
    mode_t mode;
    enum {
        ENTRY_NEW,
        ENTRY_REPORTED, /* cannot be sent, and the log has said why */
        ENTRY_TAKEN,
    } state;
};

/* Starts zeroed. */
struct listing {
    struct entry *entries;
    size_t count, capacity;
};

usec change_time(const struct stat *status);

/* Blocks. Leaves out names that mark a file as unfinished. Returns 0 or an errno. */
int listing_read(struct listing *listing, const char *folder);

/* Copies the state of each entry that is unchanged since an older listing. */
void listing_inherit(struct listing *listing, const struct listing *older);

/* Frees the entries, and leaves it empty. */
void listing_clear(struct listing *listing);

#endif
