#include "daemon/io/reader.h"

#include "daemon/io/fd.h"
#include "daemon/io/ring.h"

#include <errno.h>
#include <string.h>

enum {
    RING_BYTES = 2 << 20,
    BLOCK_BYTES = 512 << 10,
};

/* One job's orders and results. */
struct block {
    struct input_file file;
    off_t offset;
    struct span span; /* shrinks to what was read */
    bool last, changed;
    int error;
};

struct reader {
    struct runtime *runtime;
    struct input_file file;
    off_t offset;
    enum stream_status dry; /* the answer once the ring is empty */
    struct job job;
    struct block block;
    bool stale; /* the job is reading for an earlier reader_start() */
    struct ring ring;
    uint8_t bytes[RING_BYTES];
};

bool same_version(const struct stat *then, const struct stat *now)
{
    return then->st_dev == now->st_dev && then->st_ino == now->st_ino &&
           then->st_size == now->st_size && then->st_mtim.tv_sec == now->st_mtim.tv_sec &&
           then->st_mtim.tv_nsec == now->st_mtim.tv_nsec;
}

static void read_block(void *context)
{
    struct block *block = &((struct reader *)context)->block;
    struct span *span = &block->span;
    int fd = block->file.fd;
    bool regular = S_ISREG(block->file.status.st_mode);
    ssize_t count = regular ? fd_read_at(fd, span->bytes, span->size, block->offset)
                            : fd_read_some(fd, span->bytes, span->size);
    struct stat now;

    if (count < 0 || (regular && fstat(fd, &now) != 0)) {
        block->error = errno;
        return;
    }
    block->changed = regular && !same_version(&block->file.status, &now);
    block->last = regular ? (size_t)count < span->size : count == 0;
    span->size = (size_t)count;
}

static void read_ahead(struct reader *reader)
{
    if (reader->job.busy || reader->dry != STREAM_WAIT || reader->runtime->stopping ||
        ring_room(&reader->ring) < BLOCK_BYTES)
        return;
    reader->block = (struct block){
        .file = reader->file,
        .offset = reader->offset,
        .span = ring_space(&reader->ring, BLOCK_BYTES),
    };
    runtime_start_job(reader->runtime, &reader->job);
}

static void fail(struct reader *reader)
{
    const char *name = reader->file.name;
    struct sentence why =
        reader->block.changed
            ? compose("%s changed while it was being sent, so no sink has stored it. Send it "
                      "again once it is complete, or send a copy.",
                      name)
            : compose("Cannot read %s: %s.", name, strerror(reader->block.error));

    reader->dry = STREAM_FAILED;
    runtime_fail(reader->runtime, EXIT_RUNTIME,
                 EVENT(LEVEL_ERROR, "input_failed", TEXT("path", name), TEXT("message", why.text)));
}

static void on_block(void *context)
{
    struct reader *reader = context;
    const struct block *block = &reader->block;

    if (reader->stale || reader->runtime->stopping) {
        reader->stale = false;
    } else if (block->changed && block->file.expendable) {
        reader->dry = STREAM_WITHDRAWN;
    } else if (block->error || block->changed) {
        fail(reader);
    } else {
        reader->ring.tail += block->span.size;
        reader->offset += (off_t)block->span.size;
        reader->dry = block->last ? STREAM_END : STREAM_WAIT;
    }
    read_ahead(reader);
}

struct reader *reader_new(struct runtime *runtime)
{
    struct reader *reader = runtime_alloc(runtime, sizeof *reader, NULL);

    if (!reader)
        return NULL;
    reader->runtime = runtime;
    reader->job = (struct job){.context = reader, .work = read_block, .done = on_block};
    return reader;
}

void reader_start(struct reader *reader, const struct input_file *file)
{
    reader->file = *file;
    reader->offset = file->start;
    reader->dry = STREAM_WAIT;
    reader->stale = reader->job.busy;
    reader->ring = (struct ring){.bytes = reader->bytes, .capacity = sizeof reader->bytes};
    read_ahead(reader);
}

enum stream_status reader_read(struct reader *reader, uint8_t *bytes, size_t room, size_t *count)
{
    *count = ring_take(&reader->ring, bytes, room);
    read_ahead(reader);
    return *count > 0 ? STREAM_OK : reader->dry;
}
