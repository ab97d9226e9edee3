.PHONY: network test-portal

network: setup
	$(BIN)/setoff demo

test-portal: setup
	SETOFF_NO_SKIP=1 $(BIN)/pytest tests/portal
