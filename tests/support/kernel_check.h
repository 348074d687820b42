/* Needs nothing but libc, so that it also runs on emulated CPUs. */
#ifndef TESTS_SUPPORT_KERNEL_CHECK_H
#define TESTS_SUPPORT_KERNEL_CHECK_H

#include "codec/field.h"

/*
 * Holds a kernel against the portable one in every field: odd lengths, misalignment, and the bytes
 * around the output. Names the first difference on standard error and returns false.
 */
bool kernel_matches_portable(const struct ss_kernel *kernel);

#endif
