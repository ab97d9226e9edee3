"""Each analysis in words, tables and figures: one function from its findings to blocks."""
