/*
 * Makes allocations fail, cJSON's too. A test program that uses this needs a line in a makefile:
 *
 *     $(BUILD)/tests/AREA/test_NAME: TEST_LDFLAGS += $(WRAP_ALLOCATION)
 */
#ifndef TESTS_SUPPORT_ALLOCATION_H
#define TESTS_SUPPORT_ALLOCATION_H

#include <stdbool.h>

/*
 * Runs `attempt` with its first allocation failing, then with its second, and so on, until it runs
 * with none failing. Fails the test if it ever leaks, reports success despite a failure, or fails
 * without one. Returns the number of allocations.
 *
 * `attempt` frees what it makes, and asserts nothing, since Check allocates too.
 */
unsigned fail_each_allocation(bool (*attempt)(void *context), void *context);

#endif
