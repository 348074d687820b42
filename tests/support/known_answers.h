/* Needs nothing but libc, so that it also runs on emulated CPUs. */
#ifndef TESTS_SUPPORT_KNOWN_ANSWERS_H
#define TESTS_SUPPORT_KNOWN_ANSWERS_H

#include <stdbool.h>

/*
 * Holds mv, on the selected kernel, against every line of tests/vectors/. Names the first line
 * that differs on standard error and returns false.
 */
bool known_answers_hold(void);

#endif
