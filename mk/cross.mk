# The kernels that this CPU may not run: each against the portable one, and on the known answers.
#
# make test-aarch64   NEON, cross-compiled and run under qemu-user
# make test-gfni      the GFNI kernels' own sources, with SIMDe standing in for the instructions

AARCH64_PREFIX ?= aarch64-linux-gnu-
QEMU_AARCH64 ?= qemu-aarch64

.PHONY: test-aarch64 test-gfni

$(BUILD)/emulated: $(addprefix $(BUILD)/tests/,codec/emulated.o support/kernel_check.o \
                                               support/known_answers.o) $(BUILD)/libsubspace.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^

test-aarch64:
	$(MAKE) $(BUILD)/aarch64/emulated BUILD=$(BUILD)/aarch64 CC=$(AARCH64_PREFIX)gcc \
	    AR=$(AARCH64_PREFIX)ar CFLAGS='-O2 -Werror' LDFLAGS=-static PACKAGE_CFLAGS=
	$(QEMU_AARCH64) $(BUILD)/aarch64/emulated neon portable

test-gfni:
	$(MAKE) $(BUILD)/simde/emulated BUILD=$(BUILD)/simde CPPFLAGS=-DSS_EMULATE_X86 \
	    CFLAGS='-O2 -Wno-psabi'
	$(BUILD)/simde/emulated gfni-avx512 gfni-avx2
