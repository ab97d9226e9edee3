"""The last objective: among the best settlements, the one nearest to an earlier one."""
