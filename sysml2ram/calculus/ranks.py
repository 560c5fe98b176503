"""The order of the steps that take no time."""

from enum import IntEnum


class Rank(IntEnum):
    """What goes first in zero time: the higher."""

    CHOSEN = -1  # a decision from a state
    CHANGE = 0
    DELIVERY = 1
    RECALL = 2  # of a deferred event, which is older than any signal in the queue
    COMPLETION = 3
    ACCEPTANCE = 4
    SELECTION = 5  # of the transition by which a state accepts an event
    CHOSEN_BRANCH = 6  # a decision from a pseudostate
    DECISION = 7
    ENTRY = 8
    START = 9  # what is left of a step whose other writes are initial values
