#include "tests/support/allocation.h"

#include <check.h>
#include <cjson/cJSON.h>
#include <errno.h>
#include <stdlib.h>

enum {
    MAX_LIVE = 1 << 16
};

static struct {
    bool on;
    unsigned count, doomed;
    size_t live_count;
    void *live[MAX_LIVE];
} watch;

static bool may_allocate(void)
{
    if (!watch.on || ++watch.count != watch.doomed)
        return true;
    errno = ENOMEM;
    return false;
}

static void *remember(void *memory)
{
    if (watch.on && memory) {
        if (watch.live_count == MAX_LIVE)
            abort();
        watch.live[watch.live_count++] = memory;
    }
    return memory;
}

static void forget(const void *memory)
{
    for (size_t i = watch.live_count; i-- > 0;) {
        if (watch.live[i] == memory) {
            watch.live[i] = watch.live[--watch.live_count];
            return;
        }
    }
}

/* The linker's --wrap sends calls of NAME to __wrap_NAME, and calls of __real_NAME to NAME. */
#define WRAPPED(type, name, parameters)                                                            \
    type real_##name parameters __asm__("__real_" #name);                                          \
    type wrap_##name parameters __asm__("__wrap_" #name);                                          \
    type wrap_##name parameters

WRAPPED(void *, malloc, (size_t size))
{
    return may_allocate() ? remember(real_malloc(size)) : NULL;
}

WRAPPED(void *, calloc, (size_t count, size_t size))
{
    return may_allocate() ? remember(real_calloc(count, size)) : NULL;
}

WRAPPED(void *, aligned_alloc, (size_t alignment, size_t size))
{
    return may_allocate() ? remember(real_aligned_alloc(alignment, size)) : NULL;
}

WRAPPED(char *, strdup, (const char *text))
{
    return may_allocate() ? remember(real_strdup(text)) : NULL;
}

WRAPPED(char *, strndup, (const char *text, size_t length))
{
    return may_allocate() ? remember(real_strndup(text, length)) : NULL;
}

WRAPPED(void *, realloc, (void *memory, size_t size))
{
    if (!may_allocate())
        return NULL;
    forget(memory);
    return remember(real_realloc(memory, size));
}

WRAPPED(void *, reallocarray, (void *memory, size_t count, size_t size))
{
    if (!may_allocate())
        return NULL;
    forget(memory);
    return remember(real_reallocarray(memory, count, size));
}

WRAPPED(void, free, (void *memory))
{
    forget(memory);
    real_free(memory);
}

unsigned fail_each_allocation(bool (*attempt)(void *context), void *context)
{
    cJSON_InitHooks(&(cJSON_Hooks){wrap_malloc, wrap_free});
    for (watch.doomed = 1;; watch.doomed++) {
        watch.count = 0;
        watch.on = true;
        bool succeeded = attempt(context);
        watch.on = false;

        ck_assert_msg(watch.live_count == 0, "%zu blocks leak when allocation %u fails",
                      watch.live_count, watch.doomed);
        if (watch.count < watch.doomed) {
            ck_assert_msg(succeeded, "it fails although every allocation succeeds");
            cJSON_InitHooks(NULL);
            return watch.count;
        }
        ck_assert_msg(!succeeded, "it reports success when allocation %u fails", watch.doomed);
    }
}
