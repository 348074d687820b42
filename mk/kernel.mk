# A kernel's sums stay in registers only from -O2 on, so debug and sanitizer builds get that too.

$(BUILD)/codec/kernel/%.o: ALL_CFLAGS += $(if $(filter -O2 -O3,$(CFLAGS)),,-O2)
