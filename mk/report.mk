# make test-browser   opens the pages of `subspace report --html` in headless Chromium

.PHONY: test-browser

test-browser: $(BUILD)/subspace
	SUBSPACE_BUILD=$(abspath $(BUILD)) python3 -B tests/browser/test_page.py

$(BUILD)/tests/tools/test_report_limits: TEST_LDFLAGS += $(WRAP_ALLOCATION)
