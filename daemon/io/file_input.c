#include "daemon/io/ends.h"
#include "daemon/io/fd.h"
#include "daemon/io/reader.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum {
    PIPE_BYTES = 1 << 20 /* fewer and larger reads */
};

struct file_input {
    struct input_file file;
    struct item item;
    struct reader *reader;
    bool offered;  /* since the last rewind */
    bool consumed; /* some byte has been read */
};

static enum stream_status next(void *context, struct item *item)
{
    struct file_input *input = context;

    if (input->offered)
        return STREAM_END;
    input->offered = true;
    *item = input->item;
    return STREAM_OK;
}

static enum stream_status read_bytes(void *context, uint8_t *bytes, size_t room, size_t *count)
{
    struct file_input *input = context;
    enum stream_status status = reader_read(input->reader, bytes, room, count);

    input->consumed |= status == STREAM_OK;
    return status;
}

static bool start_over(void *context)
{
    struct file_input *input = context;

    if (input->consumed && !S_ISREG(input->file.status.st_mode))
        return false;
    if (input->consumed)
        reader_start(input->reader, &input->file);
    input->offered = false;
    input->consumed = false;
    return true;
}

static void confirm(void *context, bool everywhere)
{
    (void)context;
    (void)everywhere;
}

static void release(void *object)
{
    fd_close(&((struct file_input *)object)->file.fd);
}

/* Returns 0 or an errno. */
static int open_file(struct input_file *file, const char *path)
{
    /* Without O_NONBLOCK, opening a FIFO would wait for its writer. */
    file->fd = path ? open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC) : dup(STDIN_FILENO);
    file->name = path ? path : "standard input";
    if (file->fd < 0 || fstat(file->fd, &file->status) != 0)
        return errno;
    if (S_ISREG(file->status.st_mode))
        file->start = lseek(file->fd, 0, SEEK_CUR);
    else if (S_ISFIFO(file->status.st_mode))
        fcntl(file->fd, F_SETPIPE_SZ, PIPE_BYTES);
    return S_ISDIR(file->status.st_mode) ? EISDIR : 0;
}

bool file_input_open(struct runtime *runtime, const char *path, struct input *input)
{
    struct file_input *self = runtime_alloc(runtime, sizeof *self, release);

    if (!self)
        return false;

    const struct input_file *file = &self->file;
    int error = open_file(&self->file, path);

    if (error)
        return runtime_fail(
            runtime, exit_code_for(error),
            EVENT(LEVEL_ERROR, "input_failed", TEXT("path", file->name),
                  MESSAGE("Cannot read %s: %s. %s", file->name, strerror(error),
                          error == EISDIR ? "To send a folder's files, use {\"directory\": PATH}."
                                          : "Check the source's \"input\".")));
    self->reader = reader_new(runtime);
    if (!self->reader)
        return false;

    bool sized = S_ISREG(file->status.st_mode) && file->start <= file->status.st_size;

    self->item.kind = ITEM_FILE;
    self->item.size = sized ? (uint64_t)(file->status.st_size - file->start) : SIZE_UNKNOWN;
    snprintf(self->item.name, sizeof self->item.name, "%s", path ? basename(path) : "stdin");
    reader_start(self->reader, file);
    *input = (struct input){self, ITEM_FILE, next, read_bytes, start_over, confirm};
    return true;
}
