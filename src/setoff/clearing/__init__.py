"""Build the graph, solve it, verify the result, explain it and post its journal."""
