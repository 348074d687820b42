# Link flags for the tests that use tests/support/allocation.h.

WRAP_ALLOCATION := $(addprefix -Xlinker --wrap=, \
                     malloc calloc aligned_alloc strdup strndup realloc reallocarray free)

$(BUILD)/tests/conf/test_failures: TEST_LDFLAGS += $(WRAP_ALLOCATION)
$(BUILD)/tests/codec/test_kk $(BUILD)/tests/codec/test_textbook: TEST_LDFLAGS += $(WRAP_ALLOCATION)
$(BUILD)/tests/codec/test_contract: TEST_LDFLAGS += $(WRAP_ALLOCATION)
$(BUILD)/tests/proto/test_plan: TEST_LDFLAGS += $(WRAP_ALLOCATION)
$(BUILD)/tests/tools/test_coding: TEST_LDFLAGS += $(WRAP_ALLOCATION)
