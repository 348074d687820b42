#include "daemon/io/writers.h"

#include "daemon/io/fd.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/vfs.h>
#include <unistd.h>

#define ENDS_WRITING (IN_CLOSE_WRITE | IN_DELETE | IN_MOVED_FROM | IN_MOVED_TO)

struct writers {
    struct runtime *runtime;
    const char *folder;
    int fd;
    uv_poll_t poll;
    void *created, *modified; /* trees of names that have not been closed since */
};

static int compare_names(const void *left, const void *right)
{
    return strcmp(left, right);
}

static void remember(struct writers *writers, void **tree, const char *name)
{
    if (tfind(name, tree, compare_names))
        return;

    char *copy = strdup(name);

    if (!copy || !tsearch(copy, tree, compare_names)) {
        free(copy);
        runtime_refused(writers->runtime, "keep track of the input folder", ENOMEM);
    }
}

static void forget(void **tree, const char *name)
{
    char **node = tfind(name, tree, compare_names);

    if (node) {
        char *copy = *node;

        tdelete(name, tree, compare_names);
        free(copy);
    }
}

static void forget_all(struct writers *writers)
{
    tdestroy(writers->created, free);
    tdestroy(writers->modified, free);
    writers->created = writers->modified = NULL;
}

static void note(struct writers *writers, const struct inotify_event *event)
{
    if (event->mask & (IN_Q_OVERFLOW | IN_IGNORED)) { /* a close may have been missed */
        forget_all(writers);
    } else if (event->len == 0) {
        return;
    } else if (event->mask & ENDS_WRITING) {
        forget(&writers->created, event->name);
        forget(&writers->modified, event->name);
    } else {
        remember(writers, event->mask & IN_CREATE ? &writers->created : &writers->modified,
                 event->name);
    }
}

static void on_events(uv_poll_t *poll, int status, int events)
{
    struct writers *writers = poll->data;
    _Alignas(struct inotify_event) char buffer[1 << 16];
    ssize_t size = read(writers->fd, buffer, sizeof buffer);

    (void)status;
    (void)events;
    for (ssize_t offset = 0; offset < size;) {
        const struct inotify_event *event = (const void *)(buffer + offset);

        note(writers, event);
        offset += (ssize_t)(sizeof *event + event->len);
    }
}

/* These refuse a lease whenever the server has not delegated the file. */
static bool is_remote(int fd)
{
    struct statfs system;

    if (fstatfs(fd, &system) != 0)
        return false;

    uint32_t type = (uint32_t)system.f_type;

    return type == NFS_SUPER_MAGIC || type == CIFS_SUPER_MAGIC || type == SMB2_SUPER_MAGIC;
}

bool writers_hold(struct writers *writers, const struct input_file *file)
{
    if (fcntl(file->fd, F_SETLEASE, F_RDLCK) == 0) {
        fcntl(file->fd, F_SETLEASE, F_UNLCK);
        return false;
    }
    if (errno == EAGAIN && !is_remote(file->fd))
        return true;
    /* A hard link is created and never closed, but comes with its bytes. */
    return tfind(file->name, &writers->modified, compare_names) ||
           (file->status.st_size == 0 && tfind(file->name, &writers->created, compare_names));
}

static bool add_watch(struct writers *writers)
{
    const uint32_t events = IN_CREATE | IN_MODIFY | ENDS_WRITING | IN_EXCL_UNLINK | IN_MASK_ADD;

    return writers->fd >= 0 && inotify_add_watch(writers->fd, writers->folder, events) >= 0;
}

void writers_renew(struct writers *writers)
{
    add_watch(writers);
}

static void release(void *object)
{
    struct writers *writers = object;

    forget_all(writers);
    fd_close(&writers->fd);
}

struct writers *writers_watch(struct runtime *runtime, const char *folder)
{
    struct writers *writers = runtime_alloc(runtime, sizeof *writers, release);

    if (!writers)
        return NULL;
    writers->runtime = runtime;
    writers->folder = folder;
    writers->fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    if (!add_watch(writers)) {
        runtime_refused(runtime, "watch the input folder (see the fs.inotify sysctls)", errno);
        return NULL;
    }
    return runtime_poll(runtime, &writers->poll, writers->fd, on_events, writers) ? writers : NULL;
}
