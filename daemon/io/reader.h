/* Reads a file or a stream ahead on another thread, so that the loop never waits for it. */
#ifndef DAEMON_IO_READER_H
#define DAEMON_IO_READER_H

#include "daemon/runtime.h"
#include "proto/stream.h"

#include <sys/stat.h>

struct input_file {
    int fd;
    const char *name;   /* for the log */
    struct stat status; /* when it was opened */
    off_t start;        /* a regular file is read from here */
    bool expendable;    /* if it changes, it is withdrawn and the source goes on */
};

/* True if `now` is the file that `then` was, and nothing has been written to it. */
bool same_version(const struct stat *then, const struct stat *now);

struct reader;

/* NULL after failing the runtime. */
struct reader *reader_new(struct runtime *runtime);

/* Forgets the previous file. The descriptor stays open, and the name valid, while it is read. */
void reader_start(struct reader *reader, const struct input_file *file);

/* The `read` of struct input. It ends well only if a regular file is still as it was opened. */
enum stream_status reader_read(struct reader *reader, uint8_t *bytes, size_t room, size_t *count);

#endif
