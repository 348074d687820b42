/* Sends the files that appear in a folder, and moves each to SENT_FOLDER once it is confirmed. */
#include "daemon/io/ends.h"
#include "daemon/io/fd.h"
#include "daemon/io/folder.h"
#include "daemon/io/listing.h"
#include "daemon/io/writers.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define SENT_FOLDER ".sent"
#define SCAN_PAUSE (250 * MILLISECOND)

enum {
    MAX_IN_FLIGHT = 256,      /* each holds a descriptor, so that a rewind finds the same bytes */
    PAUSE_PER_SCAN_TIME = 20, /* a huge folder is read less often */
};

struct spooled {
    struct input_file file;
    struct file_name name;
    bool withdrawn;  /* it changed on the way */
    bool everywhere; /* confirmed by every sink */
    int error;       /* from moving it */
};

struct spool {
    struct runtime *runtime;
    const char *path;
    struct reader *reader;
    struct writers *writers;

    struct listing listing;
    size_t cursor; /* the entries before it have been tried */
    uv_timer_t timer;
    bool scan_due;

    /* Counts of files, in rising order. File i lives in queue[i % MAX_IN_FLIGHT]. */
    uint64_t retired, confirmed, offered, opened;
    struct spooled queue[MAX_IN_FLIGHT];

    struct job job;
    struct {
        uint64_t retire_to;
        bool scan;
        struct listing listing;
        usec scan_time;
        int error;
    } chores;
};

static struct spooled *spooled_at(struct spool *spool, uint64_t index)
{
    return &spool->queue[index % MAX_IN_FLIGHT];
}

/* Returns 0 or an errno. A newer version under the same name stays, to be sent in its turn. */
static int move_aside(const char *path, const struct spooled *spooled)
{
    const char *name = spooled->name.text;
    int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int sent = folder < 0 ? -1 : folder_open(folder, SENT_FOLDER);
    int error = 0;
    struct file_name moved;
    struct stat now;

    if (sent < 0)
        error = errno;
    else if (fstatat(folder, name, &now, AT_SYMLINK_NOFOLLOW) != 0)
        error = errno == ENOENT ? 0 : errno;
    else if (same_version(&spooled->file.status, &now))
        error = folder_move(folder, name, sent, name, &moved);
    fd_close(&sent);
    fd_close(&folder);
    return error;
}

static void do_chores(void *context)
{
    struct spool *spool = context;

    for (uint64_t i = spool->retired; i < spool->chores.retire_to; i++) {
        struct spooled *spooled = spooled_at(spool, i);

        spooled->error = spooled->everywhere ? move_aside(spool->path, spooled) : 0;
        fd_close(&spooled->file.fd);
    }
    if (spool->chores.scan) {
        usec start = monotonic_clock();

        spool->chores.error = listing_read(&spool->chores.listing, spool->path);
        spool->chores.scan_time = monotonic_clock() - start;
    }
}

static void plan_chores(struct spool *spool)
{
    bool scan =
        spool->scan_due && spool->cursor == spool->listing.count && !spool->runtime->stopping;

    if (spool->job.busy || (!scan && spool->retired == spool->confirmed))
        return;
    spool->chores.retire_to = spool->confirmed;
    spool->chores.scan = scan;
    runtime_start_job(spool->runtime, &spool->job);
}

static void on_timer(uv_timer_t *timer)
{
    struct spool *spool = timer->data;

    spool->scan_due = true;
    writers_renew(spool->writers);
    plan_chores(spool);
}

static bool fail(struct spool *spool, enum exit_code code, int error)
{
    return runtime_fail(spool->runtime, code,
                        EVENT(LEVEL_ERROR, "input_failed", TEXT("path", spool->path),
                              MESSAGE("Cannot use the folder %s: %s. The source must be able to "
                                      "list it, and to move files within it.",
                                      spool->path, strerror(error))));
}

static void log_retired(struct spool *spool, const struct spooled *spooled)
{
    const char *name = spooled->name.text;

    if (spooled->withdrawn) {
        runtime_log(spool->runtime, EVENT(LEVEL_WARN, "file_skipped", TEXT("name", name),
                                          MESSAGE("%s changed while it was being sent. The new "
                                                  "version is sent once it is left alone.",
                                                  name)));
        return;
    }
    if (spooled->everywhere)
        runtime_log(spool->runtime, EVENT(LEVEL_INFO, "file_sent", TEXT("name", name),
                                          INTEGER("bytes", spooled->file.status.st_size)));
    if (!spooled->everywhere || spooled->error)
        runtime_log(spool->runtime,
                    EVENT(LEVEL_WARN, "file_left", TEXT("name", name),
                          MESSAGE("%s stays in the folder, and is sent again when the source "
                                  "restarts. %s%s.",
                                  name,
                                  spooled->error ? "Cannot move it to " SENT_FOLDER ": "
                                                 : "The source gave up on a sink that lacks it",
                                  spooled->error ? strerror(spooled->error) : "")));
}

static void adopt_listing(struct spool *spool)
{
    usec pause = later(SCAN_PAUSE, PAUSE_PER_SCAN_TIME * spool->chores.scan_time);

    listing_inherit(&spool->chores.listing, &spool->listing);
    listing_clear(&spool->listing);
    spool->listing = spool->chores.listing;
    spool->chores.listing = (struct listing){0};
    spool->cursor = 0;
    spool->scan_due = false;
    uv_timer_start(&spool->timer, on_timer, (uint64_t)(pause / MILLISECOND), 0);
}

static void after_chores(void *context)
{
    struct spool *spool = context;

    for (; spool->retired < spool->chores.retire_to; spool->retired++)
        log_retired(spool, spooled_at(spool, spool->retired));
    if (spool->chores.scan && !spool->runtime->stopping) {
        adopt_listing(spool);
        if (spool->chores.error)
            fail(spool, EXIT_RUNTIME, spool->chores.error);
    }
    plan_chores(spool);
}

static void pass_over(struct spool *spool, struct entry *entry, const char *why)
{
    if (entry->state == ENTRY_REPORTED)
        return;
    entry->state = ENTRY_REPORTED;
    runtime_log(spool->runtime, EVENT(LEVEL_WARN, "file_skipped", TEXT("name", entry->name),
                                      MESSAGE("Not sending %s: %s.", entry->name, why)));
}

/* The scan has just brought the inode into memory, so this does not wait for the disk. */
static bool open_entry(struct spool *spool, struct entry *entry, struct spooled *spooled)
{
    struct input_file *file = &spooled->file;
    char path[PATH_MAX + NAME_MAX];

    if (!S_ISREG(entry->mode)) {
        pass_over(spool, entry, "only regular files are sent, so pack a folder with tar");
        return false;
    }
    snprintf(path, sizeof path, "%s/%s", spool->path, entry->name);
    snprintf(spooled->name.text, sizeof spooled->name.text, "%s", entry->name);
    spooled->withdrawn = false;
    file->name = spooled->name.text;
    file->expendable = true;
    file->fd = open(path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (file->fd < 0 || fstat(file->fd, &file->status) != 0) {
        if (errno != ENOENT)
            pass_over(spool, entry, strerror(errno));
    } else if (change_time(&file->status) == entry->changed &&
               !writers_hold(spool->writers, file)) {
        entry->state = ENTRY_TAKEN;
        return true;
    }
    fd_close(&file->fd);
    return false;
}

static enum stream_status next(void *context, struct item *item)
{
    struct spool *spool = context;

    while (spool->offered == spool->opened) {
        if (spool->cursor == spool->listing.count ||
            spool->opened - spool->retired == MAX_IN_FLIGHT) {
            plan_chores(spool);
            return STREAM_WAIT;
        }

        struct entry *entry = &spool->listing.entries[spool->cursor++];

        if (entry->state != ENTRY_TAKEN)
            spool->opened += open_entry(spool, entry, spooled_at(spool, spool->opened));
    }

    const struct spooled *spooled = spooled_at(spool, spool->offered++);

    item->kind = ITEM_FILE;
    item->size = (uint64_t)spooled->file.status.st_size;
    snprintf(item->name, sizeof item->name, "%s", spooled->name.text);
    reader_start(spool->reader, &spooled->file);
    return STREAM_OK;
}

static enum stream_status read_bytes(void *context, uint8_t *bytes, size_t room, size_t *count)
{
    struct spool *spool = context;
    struct spooled *spooled = spooled_at(spool, spool->offered - 1);
    enum stream_status status =
        spooled->withdrawn ? STREAM_WITHDRAWN : reader_read(spool->reader, bytes, room, count);

    spooled->withdrawn = status == STREAM_WITHDRAWN;
    return status;
}

static bool start_over(void *context)
{
    struct spool *spool = context;

    spool->offered = spool->confirmed;
    return true;
}

static void confirm(void *context, bool everywhere)
{
    struct spool *spool = context;

    spooled_at(spool, spool->confirmed++)->everywhere = everywhere;
    plan_chores(spool);
}

static void release(void *object)
{
    struct spool *spool = object;

    for (uint64_t i = spool->retired; i < spool->opened; i++)
        fd_close(&spooled_at(spool, i)->file.fd);
    listing_clear(&spool->listing);
    listing_clear(&spool->chores.listing);
}

bool spool_input_open(struct runtime *runtime, const char *path, struct input *input)
{
    struct spool *spool = runtime_alloc(runtime, sizeof *spool, release);

    if (!spool)
        return false;
    spool->runtime = runtime;
    spool->path = path;
    spool->job = (struct job){.context = spool, .work = do_chores, .done = after_chores};

    int folder = folder_open(AT_FDCWD, path);

    if (folder < 0 || close(folder) != 0 || access(path, R_OK | W_OK | X_OK) != 0)
        return fail(spool, exit_code_for(errno), errno);
    spool->reader = reader_new(runtime);
    spool->writers = spool->reader ? writers_watch(runtime, path) : NULL;
    if (!spool->writers)
        return false;
    runtime_timer(runtime, &spool->timer, spool);
    uv_timer_start(&spool->timer, on_timer, 0, 0);
    *input = (struct input){spool, ITEM_FILE, next, read_bytes, start_over, confirm};
    return true;
}
