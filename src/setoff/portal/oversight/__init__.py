"""The pages of the operator and the supervisor."""
