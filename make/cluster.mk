.PHONY: cometbft cluster test-cluster

COMETBFT_VERSION := v0.38.27
TOOLS_PATH := PATH="$(CURDIR)/.tools/bin:$$PATH"

# Needs Go 1.25 or later.
cometbft:
	@go version -m .tools/bin/cometbft 2>/dev/null | grep -q 'mod.*cometbft.$(COMETBFT_VERSION)' \
		|| GOBIN="$(CURDIR)/.tools/bin" go install github.com/cometbft/cometbft/cmd/cometbft@$(COMETBFT_VERSION)

test-cluster: setup cometbft
	SETOFF_NO_SKIP=1 $(BIN)/pytest tests/ledger/comet
