"""Sweeps made from closed forms, for the writers."""

import math
from itertools import product

from sysml2ram.results.measures import LONG_RUN_MEASURES, MISSION_MEASURES
from sysml2ram.results.queries import Axis, Point, Sweep


def axis(name, values, unit="", logarithmic=False):
    return Axis(name, unit, tuple(values), logarithmic)


def sweep_of(function, *axes, queries=(), name="Pump", mission_time=None):
    """`function` gives a point's values by column. Where it divides by zero, the point fails."""
    points = []
    for values in product(*(each.values for each in axes)):
        where = dict(zip((each.name for each in axes), values, strict=True))
        try:
            points.append(Point(where, 2, function(*values), None))
        except ZeroDivisionError:
            points.append(Point(where, None, {}, "A mean is zero."))
    columns = tuple(next(point.values for point in points if point.values))
    return Sweep(name, "pump.xmi", "h", mission_time, axes, columns, queries, tuple(points), ())


def pump(mttr, mttf=1e5, time=1000):
    """All measures of one repairable unit."""
    failure, repair = 1 / mttf, 1 / mttr
    total = failure + repair
    down, settled = failure / total, -math.expm1(-total * time)
    downtime = down * (time - settled / total)
    return dict.fromkeys((*LONG_RUN_MEASURES, *MISSION_MEASURES)) | {
        "steady_availability": 1 - down,
        "steady_unavailability": down,
        "mttf": mttf,
        "mtbf": mttf + mttr,
        "mttr": mttr,
        "point_availability": 1 - down * settled,
        "point_unavailability": down * settled,
        "interval_availability": 1 - downtime / time,
        "downtime": downtime,
        "reliability": math.exp(-failure * time),
        "unreliability": -math.expm1(-failure * time),
        "expected_failures": failure * (time - downtime),
    }
