.PHONY: freeze-release test-releases

COMMIT ?= HEAD

# Keeps the surface and the examples of a commit under tests/releases/, which binds every later one.
freeze-release: setup
	$(BIN)/python -m tests.releases.frozen $$(git rev-parse --short=7 '$(COMMIT)^{commit}')

test-releases: setup
	$(BIN)/pytest -n 2 tests/releases tests/test_docs.py
