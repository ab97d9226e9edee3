"""The client of a network, for members, the operator, the supervisor and the public."""
