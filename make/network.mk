.PHONY: test-network soak simulate

test-network: setup
	$(BIN)/pytest -n 2 tests/network tests/cli/test_network.py

# Add SOAK='--database postgresql://…' for an empty PostgreSQL database, or SOAK='--seed 7'.
soak: setup
	$(BIN)/python -m tests.network.soak --kills 100 $(SOAK)

# Add SIMULATE='--seed 7 --seeds 1' to replay one seed with its trace.
simulate: setup
	$(BIN)/python -m tests.network.simulator --seeds 100 $(SIMULATE)
