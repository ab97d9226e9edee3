.PHONY: cometbft cluster test-cluster

COMETBFT_VERSION := v0.38.27

# Needs Go 1.25 or later.
cometbft:
	@go version -m .tools/bin/cometbft 2>/dev/null | grep -q 'mod.*cometbft.$(COMETBFT_VERSION)' \
		|| GOBIN="$(CURDIR)/.tools/bin" go install github.com/cometbft/cometbft/cmd/cometbft@$(COMETBFT_VERSION)

cluster: setup cometbft
	PATH="$(CURDIR)/.tools/bin:$$PATH" exec $(BIN)/python examples/network/cluster.py

test-cluster: setup cometbft
	SETOFF_NO_SKIP=1 $(BIN)/pytest tests/ledger/comet tests/network/test_cluster.py tests/network/test_hosts.py
