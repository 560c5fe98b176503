"""The order of the steps that take no time."""

from enum import IntEnum


class Rank(IntEnum):
    """What goes first in zero time: the higher."""

    CHOSEN = -1  # a decision from a state
    CHANGE = 0
    DELIVERY = 1
    RECALL = 2  # of a deferred event, which is older than any signal in the queue
    DISCARD = 3  # of the completion events that no transition takes
    COMPLETION = 4
    ACCEPTANCE = 5
    SELECTION = 6  # of the transition by which a state accepts an event
    CHOSEN_BRANCH = 7  # a decision from a pseudostate
    DECISION = 8
    ENTRY = 9
    START = 10  # what is left of a step whose other writes are initial values
