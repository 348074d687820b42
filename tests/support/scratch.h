/* Files for one test. Each function fails the test if it cannot do its job. */
#ifndef TESTS_SUPPORT_SCRATCH_H
#define TESTS_SUPPORT_SCRATCH_H

#include <stdbool.h>
#include <stddef.h>

/*
 * The test's own folder, made on first use under $TMPDIR. It goes when the test passes, and stays
 * for inspection when it fails. Strings and buffers from this header last until the test ends.
 */
const char *scratch_folder(void);

/* The absolute path of a name in that folder. An absolute name stays as it is. */
const char *scratch_path(const char *name);

/* These take names as scratch_path() does, and return the path. */
const char *scratch_write(const char *name, const void *bytes, size_t size);
const char *scratch_write_text(const char *name, const char *text);
const char *scratch_mkdir(const char *name);

bool scratch_exists(const char *name);

/* A whole file, with a zero byte after it. `path` is used as it is. `size` may be NULL. */
char *read_file(const char *path, size_t *size);

/* sprintf() to a new string. */
char *formatted(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Frees `memory` when the test ends. Returns it. */
void *kept(void *memory);

#define assert_contains(text, part) assert_contains_at(__FILE__, __LINE__, text, part)
void assert_contains_at(const char *file, int line, const char *text, const char *part);

#endif
