"""The liquidity-saving mechanisms of RTGS systems, beside clearing."""
