/* Queues a sink's bytes for a store, which works on another thread. */
#include "daemon/io/ends.h"
#include "daemon/io/ring.h"
#include "daemon/io/store.h"

#include <errno.h>
#include <string.h>

enum {
    RING_BYTES = 2 << 20,
    BLOCK_BYTES = 512 << 10,
};

enum phase {
    PHASE_IDLE,
    PHASE_WRITING,
    PHASE_ENDING, /* the file is kept once the ring is empty */
    PHASE_KEPT,
    PHASE_DISCARDING,
    PHASE_FAILED,
};

struct file_output {
    struct runtime *runtime;
    enum phase phase;
    uint64_t item_start; /* in the ring */
    struct store store;

    struct job job;
    struct {
        struct span span;
        bool keep, discard;
        int error;
    } step;

    struct ring ring;
    uint8_t bytes[RING_BYTES];
};

static const char *advice_for(int error)
{
    switch (error) {
    case ENOSPC:
    case EDQUOT:
        return "The disk is full: free some space, and start the sink again.";
    case EFBIG:
        return "The file is too large for this file system, or for `ulimit -f`.";
    case EPIPE:
        return "The program that was reading has closed the pipe.";
    case EISDIR:
        return "To receive into a folder, use {\"directory\": PATH}.";
    case EBUSY:
        return "Another sink is writing there: is this node running already?";
    case ESTALE:
        return "The partial file was removed: is another sink writing to the same place?";
    default:
        return "Check the sink's \"output\".";
    }
}

static bool fail(struct file_output *output, enum exit_code code, int error)
{
    const char *path = output->store.path ? output->store.path : "standard output";

    output->phase = PHASE_FAILED;
    return runtime_fail(
        output->runtime, code,
        EVENT(LEVEL_ERROR, "output_failed", TEXT("path", path),
              MESSAGE("Cannot write to %s: %s. %s", path, strerror(error), advice_for(error))));
}

static void take_step(void *context)
{
    struct file_output *output = context;

    if (output->step.discard) {
        store_discard(&output->store);
        return;
    }
    output->step.error =
        store_write(&output->store, output->step.span.bytes, output->step.span.size);
    if (!output->step.error && output->step.keep)
        output->step.error = store_keep(&output->store);
}

static void plan_step(struct file_output *output)
{
    bool stream = output->store.kind == STORE_STREAM;
    size_t ready = ring_used(&output->ring);

    /* At the end, only a stream's reader still has a use for what is queued. */
    if (output->job.busy || output->phase == PHASE_FAILED || (output->runtime->stopping && !stream))
        return;

    output->step.span = ring_data(&output->ring, ready < BLOCK_BYTES ? ready : BLOCK_BYTES);
    output->step.keep = output->phase == PHASE_ENDING && output->step.span.size == ready;
    output->step.discard = output->phase == PHASE_DISCARDING;
    if (output->phase == PHASE_ENDING || output->step.discard ||
        ready >= (stream ? 1 : BLOCK_BYTES))
        runtime_start_job(output->runtime, &output->job);
}

static void log_kept(struct file_output *output)
{
    const struct store *store = &output->store;

    if (store->kind == STORE_FOLDER)
        runtime_log(output->runtime,
                    EVENT(LEVEL_INFO, store->duplicate ? "file_duplicate" : "file_stored",
                          TEXT("name", store->kept_as.text), INTEGER("bytes", store->size)));
}

static void on_step(void *context)
{
    struct file_output *output = context;

    output->ring.head += output->step.span.size;
    if (output->step.error) {
        fail(output, EXIT_RUNTIME, output->step.error);
    } else if (output->step.discard) {
        output->ring.head = output->ring.tail;
        output->phase = PHASE_IDLE;
    } else if (output->step.keep) {
        output->phase = PHASE_KEPT;
        log_kept(output);
    }
    plan_step(output);
}

static enum stream_status waiting(const struct file_output *output)
{
    return output->phase == PHASE_FAILED ? STREAM_FAILED : STREAM_WAIT;
}

static enum stream_status begin(void *context, const struct item *item)
{
    struct file_output *output = context;

    if (output->phase != PHASE_IDLE)
        return waiting(output);
    if (item->kind != ITEM_FILE) {
        output->phase = PHASE_FAILED;
        return wrong_kind_of_item(output->runtime, item);
    }
    if (output->store.kind == STORE_FOLDER)
        output->store.name = folder_safe_name(item->name);
    output->item_start = output->ring.tail;
    output->phase = PHASE_WRITING;
    return STREAM_OK;
}

static enum stream_status write_bytes(void *context, const uint8_t *bytes, size_t size,
                                      size_t *count)
{
    struct file_output *output = context;

    *count = output->phase == PHASE_WRITING ? ring_put(&output->ring, bytes, size) : 0;
    plan_step(output);
    return *count > 0 ? STREAM_OK : waiting(output);
}

static enum stream_status end(void *context)
{
    struct file_output *output = context;

    if (output->phase == PHASE_WRITING)
        output->phase = PHASE_ENDING;
    else if (output->phase == PHASE_KEPT)
        output->phase = PHASE_IDLE;
    plan_step(output);
    return output->phase == PHASE_IDLE ? STREAM_OK : waiting(output);
}

static bool abandon(void *context)
{
    struct file_output *output = context;

    if (output->phase == PHASE_FAILED)
        return false;
    if (output->store.kind != STORE_STREAM) {
        output->phase = PHASE_DISCARDING;
        plan_step(output);
        return true;
    }

    output->phase = PHASE_IDLE;
    return output->ring.tail == output->item_start;
}

static void release(void *object)
{
    store_discard(&((struct file_output *)object)->store);
}

bool file_output_open(struct runtime *runtime, const struct endpoint *endpoint, const char *node,
                      struct output *output)
{
    struct file_output *self = runtime_alloc(runtime, sizeof *self, release);

    if (!self)
        return false;
    self->runtime = runtime;

    self->job = (struct job){.context = self, .work = take_step, .done = on_step};
    self->ring = (struct ring){.bytes = self->bytes, .capacity = sizeof self->bytes};

    int error = store_init(&self->store, endpoint, node);
    bool once = endpoint->kind != ENDPOINT_DIRECTORY;

    *output = (struct output){self, once, begin, write_bytes, end, abandon};
    return !error || fail(self, exit_code_for(error), error);
}
