.PHONY: test-network soak

test-network: setup
	$(BIN)/pytest -n 2 tests/network tests/cli/test_network.py

# Add SOAK='--database postgresql://…' for an empty PostgreSQL database, or SOAK='--seed 7'.
soak: setup
	$(BIN)/python -m tests.network.soak --kills 100 $(SOAK)
