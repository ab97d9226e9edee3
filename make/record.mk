.PHONY: test-record

test-record: setup
	$(BIN)/pytest tests/privacy tests/ledger tests/cli/test_record.py
