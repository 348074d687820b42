#include "daemon/io/store.h"

#include "daemon/io/fd.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define PEEK_FLAGS (O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC)

enum {
    WRITE_BEHIND_BYTES = 4 << 20, /* so that the last fsync() finds little left to do */
    MAX_LINK_HOPS = 40,
};

static int open_stream(struct store *store)
{
    const int flags = O_WRONLY | O_NOCTTY | O_CLOEXEC;

    store->fd = store->path ? open(store->path, flags) : dup(STDOUT_FILENO);
    return store->fd < 0 ? errno : 0;
}

/* A partial file that nobody has locked is what a crash left. */
static bool is_partial_in_use(const struct store *store)
{
    int fd = openat(store->folder, store->partial.text, PEEK_FLAGS);
    bool in_use = fd >= 0 && flock(fd, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;

    fd_close(&fd);
    return in_use;
}

static int open_partial(struct store *store)
{
    struct stat replaced;
    mode_t mode = 0666;

    store->folder = open(store->folder_path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (store->folder < 0)
        return errno;
    if (store->kind == STORE_FILE) {
        if (fstatat(store->folder, store->name.text, &replaced, 0) == 0)
            mode = replaced.st_mode & 0777; /* a private file stays private */
        else if (errno != ENOENT)
            return errno;
    }
    if (is_partial_in_use(store))
        return EBUSY;
    unlinkat(store->folder, store->partial.text, 0);
    store->fd =
        openat(store->folder, store->partial.text, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    if (store->fd < 0)
        return errno;
    flock(store->fd, LOCK_EX | LOCK_NB); /* where there are no locks, owns_partial() has to do */
    return 0;
}

int store_write(struct store *store, const uint8_t *bytes, size_t size)
{
    int error = 0;

    if (store->fd < 0) {
        store->size = store->flushed = 0;
        error = store->kind == STORE_STREAM ? open_stream(store) : open_partial(store);
    }
    if (!error)
        error = fd_write_all(store->fd, bytes, size);
    store->size += (off_t)size;
    if (!error && store->size - store->flushed >= WRITE_BEHIND_BYTES) {
        sync_file_range(store->fd, store->flushed, 0, SYNC_FILE_RANGE_WRITE);
        store->flushed = store->size;
    }
    return error;
}

/* False if someone removed it, or another sink with the same output put its own in its place. */
static bool owns_partial(const struct store *store)
{
    struct stat held;
    struct stat named;

    return store->kind != STORE_STREAM && fstat(store->fd, &held) == 0 &&
           fstatat(store->folder, store->partial.text, &named, AT_SYMLINK_NOFOLLOW) == 0 &&
           held.st_ino == named.st_ino;
}

/* A file that came before a restart, but was never confirmed, is the newest of its name. */
static bool find_duplicate(struct store *store)
{
    uint64_t vacant = folder_free_number(store->folder, store->name.text);

    if (vacant == 0)
        return false;
    store->kept_as = folder_numbered(store->name.text, vacant - 1);

    int newest = openat(store->folder, store->kept_as.text, PEEK_FLAGS);
    bool same = newest >= 0 && fd_same_bytes(newest, store->fd) && fsync(newest) == 0;

    fd_close(&newest);
    return same;
}

static int give_name(struct store *store)
{
    const char *partial = store->partial.text;

    if (!owns_partial(store))
        return ESTALE;
    if (store->kind == STORE_FILE)
        return renameat(store->folder, partial, store->folder, store->name.text) ? errno : 0;
    store->duplicate = find_duplicate(store);
    if (store->duplicate)
        return 0;
    return folder_move(store->folder, partial, store->folder, store->name.text, &store->kept_as);
}

/* Pipes, devices and some file systems' folders have nothing to sync. */
static int sync_if_possible(int fd)
{
    return fsync(fd) == 0 || errno == EINVAL ? 0 : errno;
}

int store_keep(struct store *store)
{
    int error = sync_if_possible(store->fd);

    if (!error && store->kind != STORE_STREAM) {
        error = give_name(store);
        if (!error)
            error = sync_if_possible(store->folder);
    }
    store_discard(store);
    return error;
}

void store_discard(struct store *store)
{
    if (store->fd >= 0 && owns_partial(store))
        unlinkat(store->folder, store->partial.text, 0);
    fd_close(&store->fd);
    fd_close(&store->folder);
}

static int init_folder(struct store *store, const char *node)
{
    store->kind = STORE_FOLDER;
    snprintf(store->folder_path, sizeof store->folder_path, "%s", store->path);
    snprintf(store->partial.text, sizeof store->partial.text, ".%.200s.subspace-part",
             folder_safe_name(node).text);

    int folder = folder_open(AT_FDCWD, store->path);

    return folder < 0 || close(folder) != 0 ? errno : 0;
}

/* Unlike realpath(), this also follows a link to a file that does not exist yet. */
static int follow_links(char path[PATH_MAX])
{
    char target[PATH_MAX];

    for (int hops = 0; hops < MAX_LINK_HOPS; hops++) {
        ssize_t size = readlink(path, target, sizeof target);

        if (size < 0)
            return errno == EINVAL || errno == ENOENT ? 0 : errno;

        char *place = target[0] == '/' ? path : strrchr(path, '/') + 1;

        if (size >= path + PATH_MAX - place)
            return ENAMETOOLONG;
        memcpy(place, target, (size_t)size);
        place[size] = '\0';
    }
    return ELOOP;
}

static int init_file(struct store *store)
{
    char *path = store->folder_path;

    store->kind = STORE_FILE;
    if (snprintf(path, PATH_MAX, "%s%s", store->path[0] == '/' ? "" : "./", store->path) >=
        PATH_MAX)
        return ENAMETOOLONG;

    /* A symbolic link stays, and the file behind it is replaced. */
    int error = follow_links(path);

    if (error)
        return error;

    char *name = strrchr(path, '/') + 1;

    if (!name[0])
        return EISDIR;
    snprintf(store->name.text, sizeof store->name.text, "%s", name);
    snprintf(store->partial.text, sizeof store->partial.text, ".%.200s.subspace-part", name);
    name[0] = '\0';
    return 0;
}

int store_init(struct store *store, const struct endpoint *endpoint, const char *node)
{
    *store = (struct store){.kind = STORE_STREAM, .folder = -1, .fd = -1};
    if (endpoint->kind == ENDPOINT_STANDARD)
        return 0;
    store->path = endpoint->path;

    struct stat status;
    bool exists = stat(store->path, &status) == 0;
    int error = 0;

    if (!exists && errno != ENOENT)
        return errno;
    if (endpoint->kind == ENDPOINT_DIRECTORY)
        error = init_folder(store, node);
    else if (exists && S_ISDIR(status.st_mode))
        return EISDIR;
    else if (exists && !S_ISREG(status.st_mode)) /* opening a FIFO would wait for its reader */
        return access(store->path, W_OK) ? errno : 0;
    else
        error = init_file(store);

    if (!error)
        error = open_partial(store);
    store_discard(store);
    return error;
}
