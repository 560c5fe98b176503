"""Published PRISM values that are wrong, by instance and query."""

# The published 2.969153639e-12 is too low in its fifth digit. This value is from the first queue
# alone, which the second cannot block so early: 3,000 terms of uniformisation in 80-bit arithmetic.
CORRECTED = {"qvbs/ctmc/tandem/tandem.prism c=1023": {"P=? [ F<=0.2 sc=c ]": 2.96937749709e-12}}


def instance(row):
    return f"{row['model']} {row['constants']}".strip()


# The satellite game's PRO2_onGround at odd k from 21 is that of k - 1: its iteration stopped early.
# These are from the ground staff's five states alone, by backward induction in exact fractions.
ON_GROUND = {
    21: 1.831158929475796e-05,
    23: 2.0346209434713934e-05,
    25: 2.2380829505265944e-05,
    27: 2.4415449506439672e-05,
    29: 2.6450069438260784e-05,
}
