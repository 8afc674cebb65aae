"""A naive model of the venue, to judge the real one: plain lists, fractions, and none of its code."""
