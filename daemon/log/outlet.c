#include "daemon/log/outlet.h"

#include "daemon/io/fd.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <uv.h>

enum {
    QUEUE_BYTES = 256 << 10,
    FULL_PATIENCE_NS = 200000000,
    CLOSE_PATIENCE_NS = 2000000000,
};

struct queue {
    size_t size;
    char bytes[QUEUE_BYTES];
};

struct outlet {
    int fd;
    uv_thread_t thread;
    uv_mutex_t lock;
    uv_cond_t filled, moved;
    struct queue *filling; /* the thread has the other one */
    bool stalled, closing, closed;
    uint64_t drops;
    struct queue queues[2];
};

/* Whole lines, and if possible few enough that a pipe shared with other writers keeps them so. */
static size_t next_write(const char *lines, size_t size)
{
    const char *end = memrchr(lines, '\n', size < PIPE_BUF ? size : PIPE_BUF);

    if (!end)
        end = memchr(lines, '\n', size);
    return end ? (size_t)(end - lines) + 1 : size;
}

static uint64_t count_lines(const char *lines, size_t size)
{
    uint64_t count = 0;

    for (size_t i = 0; i < size; i++)
        count += lines[i] == '\n';
    return count;
}

/* Called with the lock, which it gives up while it writes. */
static void drain(struct outlet *outlet, struct queue *queue)
{
    for (size_t done = 0; done < queue->size;) {
        const char *lines = queue->bytes + done;
        size_t size = next_write(lines, queue->size - done);

        uv_cond_signal(&outlet->moved);
        uv_mutex_unlock(&outlet->lock);
        int error = fd_write_all(outlet->fd, lines, size);
        uv_mutex_lock(&outlet->lock);
        if (error)
            outlet->drops += count_lines(lines, size);
        done += size;
    }
    queue->size = 0;
}

static void run(void *context)
{
    struct outlet *outlet = context;

    uv_mutex_lock(&outlet->lock);
    while (outlet->filling->size > 0 || !outlet->closing) {
        struct queue *full = outlet->filling;

        if (full->size == 0) {
            outlet->stalled = false; /* the reader has caught up */
            uv_cond_wait(&outlet->filled, &outlet->lock);
            continue;
        }
        outlet->filling = &outlet->queues[full == &outlet->queues[0]];
        drain(outlet, full);
    }
    outlet->closed = true;
    uv_cond_signal(&outlet->moved);
    uv_mutex_unlock(&outlet->lock);
}

struct outlet *outlet_open(int fd)
{
    struct outlet *outlet = calloc(1, sizeof *outlet);

    if (!outlet)
        return NULL;
    outlet->fd = fd;
    outlet->filling = &outlet->queues[0];
    if (uv_mutex_init(&outlet->lock) || uv_cond_init(&outlet->filled) ||
        uv_cond_init(&outlet->moved) || uv_thread_create(&outlet->thread, run, outlet)) {
        free(outlet);
        return NULL;
    }
    return outlet;
}

static bool has_room(const struct outlet *outlet, size_t size)
{
    return size <= QUEUE_BYTES - outlet->filling->size;
}

void outlet_write(void *context, const char *line, size_t size)
{
    struct outlet *outlet = context;
    uint64_t deadline = uv_hrtime() + FULL_PATIENCE_NS;

    uv_mutex_lock(&outlet->lock);
    while (!has_room(outlet, size) && !outlet->stalled) {
        uint64_t now = uv_hrtime();

        outlet->stalled =
            now >= deadline || uv_cond_timedwait(&outlet->moved, &outlet->lock, deadline - now);
    }
    if (has_room(outlet, size)) {
        memcpy(outlet->filling->bytes + outlet->filling->size, line, size);
        outlet->filling->size += size;
        uv_cond_signal(&outlet->filled);
    } else {
        outlet->drops++;
    }
    uv_mutex_unlock(&outlet->lock);
}

uint64_t outlet_drops(struct outlet *outlet)
{
    uv_mutex_lock(&outlet->lock);
    uint64_t drops = outlet->drops;
    uv_mutex_unlock(&outlet->lock);
    return drops;
}

void outlet_close(struct outlet *outlet)
{
    if (!outlet)
        return;

    bool moving = true;

    uv_mutex_lock(&outlet->lock);
    outlet->closing = true;
    uv_cond_signal(&outlet->filled);
    while (!outlet->closed && moving)
        moving = uv_cond_timedwait(&outlet->moved, &outlet->lock, CLOSE_PATIENCE_NS) == 0;
    uv_mutex_unlock(&outlet->lock);
    if (!moving)
        return; /* the thread is stuck in write(), and keeps its memory until the process ends */

    uv_thread_join(&outlet->thread);
    uv_cond_destroy(&outlet->moved);
    uv_cond_destroy(&outlet->filled);
    uv_mutex_destroy(&outlet->lock);
    free(outlet);
}
