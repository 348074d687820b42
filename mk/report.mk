$(BUILD)/tests/tools/test_report_limits: TEST_LDFLAGS += $(WRAP_ALLOCATION)
