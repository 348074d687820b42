# make test-browser   opens the pages of `subspace report --html` in headless Chromium

.PHONY: test-browser lint-browser

test-browser: $(BUILD)/subspace
	SUBSPACE_BUILD=$(abspath $(BUILD)) python3 -B tests/browser/test_page.py

lint: lint-browser

lint-browser:
	@mypy --strict --no-error-summary --cache-dir $(BUILD)/mypy tests/browser/*.py

$(BUILD)/tests/tools/test_report_limits: TEST_LDFLAGS += $(WRAP_ALLOCATION)
