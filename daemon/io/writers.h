/*
 * Tells whether a program still has a file of a folder open for writing. A lease says so for
 * certain, but only to the file's owner; for other files, inotify's account has to do.
 */
#ifndef DAEMON_IO_WRITERS_H
#define DAEMON_IO_WRITERS_H

#include "daemon/io/reader.h"

struct writers;

/* Borrows `folder`. NULL after failing the runtime. The caller ignores SIGIO. */
struct writers *writers_watch(struct runtime *runtime, const char *folder);

/* Follows the folder's path, in case another folder has taken it. */
void writers_renew(struct writers *writers);

/* `file` is open for reading, and its name is the one in the folder. */
bool writers_hold(struct writers *writers, const struct input_file *file);

#endif
