.PHONY: bench

BENCH ?= kernel command liquidity whole curve report record network growth cluster

# Choose some with BENCH='kernel command'.
bench: setup $(if $(filter cluster,$(BENCH)),cometbft)
	@for name in $(BENCH); do \
		printf '\n## %s\n\n' $$name; \
		PATH="$(CURDIR)/.tools/bin:$$PATH" $(BIN)/python -m benchmarks.$$name || exit; \
	done
