/* Runs programs as a user would. Each function fails the test if it cannot do its job. */
#ifndef TESTS_SUPPORT_PROCESS_H
#define TESTS_SUPPORT_PROCESS_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#define ARGUMENTS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Zero is the default for all but `argv`. Files are named as for scratch_path(). */
struct launch {
    const char *const *argv;        /* "subspace" and "subspaced" are the built ones; else $PATH */
    const char *const *environment; /* "NAME=value", added to the test's own */
    const char *folder;             /* to start in; by default the top of the source tree */
    const char *input;              /* a file for standard input; by default it is empty */
    const char *output;             /* a file for standard output, which is then not captured */
    size_t memory_cap;              /* bytes of address space; AddressSanitizer can take no cap */
    unsigned cpu_cap;               /* seconds */
    double timeout;                 /* seconds that process_wait() waits; by default 60 */
};

struct process {
    pid_t pid;
    double timeout;
    const char *out_path, *err_path; /* grow while it runs */

    /* Set once it has ended. */
    bool ended;
    int status; /* the exit code, or 128 + the signal */
    const char *out, *err;
    double cpu_seconds;
    size_t peak_bytes; /* resident; Linux counts what the test itself held at the start */
};

/* The process dies with the test at the latest. */
struct process process_start(const struct launch *launch);

/* Waits up to `seconds` for it to end, and says whether it has. */
bool process_ended(struct process *process, double seconds);

/* Returns the status. Kills it and fails the test if it outlasts its timeout. */
int process_wait(struct process *process);

/* Sends a signal, then waits. */
int process_stop(struct process *process, int signal);

/* Waits until standard error holds `text`. Fails the test at the timeout, or if it ends first. */
void process_await_text(struct process *process, const char *text);

/* Starts and waits. */
struct process process_run(const struct launch *launch);

#define run_subspace(...) process_run(&(struct launch){.argv = ARGUMENTS("subspace", __VA_ARGS__)})

/* Shows standard error if the status is another. */
#define assert_status(process, expected)                                                           \
    ck_assert_msg((process).status == (expected), "status %d, not %d: %.3000s", (process).status,  \
                  (int)(expected), (process).err)

#endif
