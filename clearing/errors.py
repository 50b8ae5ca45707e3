"""Failures that are not faults in the input."""


class NoSolutionError(RuntimeError):
    """No commitment was found: time ran out first, or the resources' duties cannot all be met."""
