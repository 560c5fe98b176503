"""Published PRISM values that are wrong, by instance and query."""

# The published 2.969153639e-12 is too low in its fifth digit. This value is from the first queue
# alone, which the second cannot block so early: 3,000 terms of uniformisation in 80-bit arithmetic.
CORRECTED = {"qvbs/ctmc/tandem/tandem.prism c=1023": {"P=? [ F<=0.2 sc=c ]": 2.96937749709e-12}}


def instance(row):
    return f"{row['model']} {row['constants']}".strip()
