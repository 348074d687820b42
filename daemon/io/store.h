/*
 * Where a sink's bytes land. A file grows under a hidden name, and gets its own only once it is
 * whole and on disk. Every call may block, and returns 0 or an errno.
 */
#ifndef DAEMON_IO_STORE_H
#define DAEMON_IO_STORE_H

#include "conf/testbed.h"
#include "daemon/io/folder.h"

#include <sys/types.h>

struct store {
    enum {
        STORE_STREAM, /* written in place: standard output, a FIFO or a device */
        STORE_FILE,   /* replaces the file of that name */
        STORE_FOLDER, /* replaces nothing */
    } kind;
    const char *path; /* NULL for standard output */
    char folder_path[PATH_MAX];
    struct file_name partial; /* the same at each start, so that a crash leaves at most one */
    struct file_name name;    /* a folder's owner sets it for each file */

    int folder, fd; /* -1 between files */
    off_t size, flushed;

    /* What store_keep() did in a folder. */
    struct file_name kept_as;
    bool duplicate;
};

/* Checks that files can be made, and removes what a crash left. Needs store_discard() anyway. */
int store_init(struct store *store, const struct endpoint *endpoint, const char *node);

int store_write(struct store *store, const uint8_t *bytes, size_t size);

/* Ends the file that store_write() began, even with no bytes. */
int store_keep(struct store *store);

/* Removes a file that was begun and not kept. */
void store_discard(struct store *store);

#endif
