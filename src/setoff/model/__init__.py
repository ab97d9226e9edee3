"""Money, obligations, liquidity and settlements as immutable values, with no I/O."""
