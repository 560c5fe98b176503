"""Analyses a model made with `tests.support.xmi`, and reads the result."""

import tempfile

import pytest

import sysml2ram


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def analyze(element, **options):
    with tempfile.TemporaryDirectory() as folder:
        return sysml2ram.load(element.write(folder)).analyze(**options)


def refusal(element, error=sysml2ram.InputError, **options):
    """The message with which the model is refused."""
    with pytest.raises(error) as raised:
        analyze(element, **options)
    return str(raised.value)


def shares(report):
    """The long-run share of time in each state that has any."""
    return {each.name: each.long_run for each in report.time_in_state if each.long_run}


def frequencies(report):
    return {each.name: each.long_run for each in report.transition_counts}


def warnings(report):
    return "\n".join(map(str, report.warnings))


def cycle(**means):
    """The long-run shares of states that are visited in turn, by their mean times."""
    return close({name: mean / sum(means.values()) for name, mean in means.items()})
