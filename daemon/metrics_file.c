#include "daemon/metrics_file.h"

#include "daemon/log/metrics.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct snapshot {
    struct status status; /* points at the two below only once it is printed */
    struct node_stats node;
    struct link_stats links[2 * MAX_DEGREE];
};

struct metrics_file {
    struct runtime *runtime;
    const char *path;
    unsigned self;
    struct job job;
    struct snapshot writing, newest;
    bool outdated; /* `newest` is still to be written */
    int error;
    bool failing;
};

/* Returns 0 or an errno. */
static int print_to(const char *path, struct snapshot *snapshot, unsigned self)
{
    unlink(path);

    FILE *stream = fopen(path, "wxe");

    if (!stream)
        return errno;
    /* There is no secret in it, and the exporter that reads it is another user. */
    fchmod(fileno(stream), 0644);
    snapshot->node.links = snapshot->links;
    snapshot->status.node = &snapshot->node;
    metrics_print(stream, &snapshot->status, self);

    bool failed = ferror(stream);

    return fclose(stream) != 0 || failed ? errno : 0;
}

static void replace_file(void *context)
{
    struct metrics_file *file = context;
    char partial[PATH_MAX + sizeof ".subspace-part"];

    snprintf(partial, sizeof partial, "%s.subspace-part", file->path);
    file->error = print_to(partial, &file->writing, file->self);
    if (!file->error && rename(partial, file->path) != 0)
        file->error = errno;
    if (file->error)
        unlink(partial);
}

static void write_newest(struct metrics_file *file)
{
    if (file->job.busy || !file->outdated)
        return;
    file->writing = file->newest;
    file->outdated = false;
    runtime_start_job(file->runtime, &file->job);
}

static void on_replaced(void *context)
{
    struct metrics_file *file = context;

    if (file->error && !file->failing)
        runtime_log(file->runtime,
                    EVENT(LEVEL_WARN, "metrics_failed", TEXT("path", file->path),
                          MESSAGE("Cannot write %s: %s. Check that its folder exists, and that the "
                                  "node may create files there.",
                                  file->path, strerror(file->error))));
    else if (!file->error && file->failing)
        runtime_log(file->runtime,
                    EVENT(LEVEL_INFO, "metrics_recovered", TEXT("path", file->path)));
    file->failing = file->error != 0;
    write_newest(file);
}

struct metrics_file *metrics_file_new(struct runtime *runtime, const char *path, unsigned self)
{
    struct metrics_file *file = runtime_alloc(runtime, sizeof *file, NULL);

    if (!file)
        return NULL;
    file->runtime = runtime;
    file->path = path;
    file->self = self;
    file->job = (struct job){.context = file, .work = replace_file, .done = on_replaced};
    return file;
}

void metrics_file_update(struct metrics_file *file, const struct status *status)
{
    const struct node_stats *node = status->node;

    file->newest.status = *status;
    file->newest.node = *node;
    memcpy(file->newest.links, node->links, node->link_count * sizeof *node->links);
    file->outdated = true;
    write_newest(file);
}
