"""Whole and linked obligations, which make the problem NP-hard."""

#: Goes up with any change that can alter what the search finds, such as how the kernel breaks ties. A
#: supervisor can hold a recorded round to the search's result only if the two numbers agree.
SEARCH = 2
