"""The record replicated by CometBFT: what a validator runs, and the `Host` that its clients use."""
