/* Blocking helpers for putting files into a folder without ever replacing one. */
#ifndef DAEMON_IO_FOLDER_H
#define DAEMON_IO_FOLDER_H

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

struct file_name {
    char text[NAME_MAX + 1];
};

/* True if both paths lead to one file. NULL leads to none. */
bool is_same_file(const char *first, const char *second);

/* Opens a folder, and first makes it if only its parent exists. -1 with errno on failure. */
int folder_open(int parent, const char *path);

/* Any bytes as the name of a visible file: no slash, no control character and no leading dot. */
struct file_name folder_safe_name(const char *name);

/* `name` itself for 0, and otherwise "name.1", "name.2" and so on, shortened to fit. */
struct file_name folder_numbered(const char *name, uint64_t number);

/* A number that is free, and follows one that is taken unless it is 0. Takes logarithmic time. */
uint64_t folder_free_number(int folder, const char *name);

/* Renames a file to a free number of `name`, which it writes to `chosen`. Returns 0 or an errno. */
int folder_move(int from_folder, const char *from, int folder, const char *name,
                struct file_name *chosen);

#endif
