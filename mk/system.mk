# make test-root   the tests that need root, for network and mount namespaces of their own

.PHONY: test-root

# A subspaced whose calls can be made to fail. It wraps each function that fail.c defines.
FAILING_DAEMON := $(BUILD)/tests/system/subspaced
NM ?= nm

$(FAILING_DAEMON): $(BUILD)/tests/system/fail.o $(BUILD)/daemon/main.o \
                   $(filter-out %/libtools.a,$(LAYERS))
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(ALL_LDLIBS) \
	    $$($(NM) $< | sed -n 's/.* T __wrap_/-Wl,--wrap=/p')

$(patsubst tests/system/test_%.c,test/system/%,$(wildcard tests/system/test_*.c)): | $(FAILING_DAEMON)

$(BUILD)/tests/system/root: $(BUILD)/tests/system/root.o $(BUILD)/tests/support/main.o \
                            $(BUILD)/libtests.a $(LAYERS)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(CHECK_LIBS) $(ALL_LDLIBS)

test-root: $(BUILD)/tests/system/root | $(PROGRAMS)
	@SUBSPACE_BUILD=$(abspath $(BUILD)) $<
