/* Blocking calls on descriptors, for worker threads. They also serve one that is non-blocking. */
#ifndef DAEMON_IO_FD_H
#define DAEMON_IO_FD_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

/* Returns 0 or an errno. */
int fd_write_all(int fd, const void *bytes, size_t size);

/* Like read(), but waits for data, and for a FIFO's first writer. */
ssize_t fd_read_some(int fd, void *bytes, size_t room);

/* Like pread(), but short only at the end of the file. */
ssize_t fd_read_at(int fd, void *bytes, size_t room, off_t offset);

/* True if two regular files can be read, and hold the same bytes. */
bool fd_same_bytes(int first, int second);

/* Closes `*fd` unless it is -1, and sets it to that. */
void fd_close(int *fd);

#endif
