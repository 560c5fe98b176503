import math
import subprocess
import sys
import warnings

import matplotlib
from lxml import etree

from sysml2ram.writers.plots.plot import draw, plot
from tests.support.outcomes import close
from tests.support.sweeps import axis, pump, sweep_of


def one(function, *axes, **options):
    return sweep_of(lambda *at: {"q": function(*at)}, *axes, queries=("R=? [S]",), **options)


def texts(sweep):
    root = etree.fromstring(plot(sweep, "svg"))
    return ["".join(each.itertext()) for each in root.iter("{*}text")]


def test_the_longest_axis_is_x_and_the_others_are_labelled_curves():
    figure = draw(one(lambda n, m: n * m, axis("n", [4, 1, 2], "h"), axis("m", [3, 5], "d")))
    (panel,) = figure.axes
    assert panel.get_xlabel() == "n (h)"
    assert [line.get_xydata().tolist() for line in panel.lines] == [
        [[1, 3], [2, 6], [4, 12]],
        [[1, 5], [2, 10], [4, 20]],
    ]
    assert [text.get_text() for text in figure.legends[0].texts] == ["m = 3 d", "m = 5 d"]


def test_time_wins_a_tie_and_has_the_unit_of_the_model():
    figure = draw(one(max, axis("n", [1, 2]), axis("time", [1, 2])))
    assert figure.axes[0].get_xlabel() == "time (h)"


def test_many_curves_have_a_colour_bar():
    figure = draw(one(max, axis("n", range(20)), axis("r", range(10))))
    panel, bar = figure.axes
    assert not figure.legends
    assert bar.get_title() == "r"
    assert len({line.get_color() for line in panel.lines}) == 10


def test_of_all_measures_only_those_that_vary_are_drawn():
    titles = [panel.get_title() for panel in draw(sweep_of(pump, axis("MTTR", [1, 2]))).axes]
    assert titles[0] == "Long-run availability"
    assert len(titles) == 6
    assert not {"Reliability", "Mean time to first failure"} & set(titles)


def test_scales_are_logarithmic_only_where_that_helps():
    def scales(function, values, logarithmic=False):
        (panel,) = draw(one(function, axis("x", values, logarithmic=logarithmic))).axes
        return panel.get_xscale(), panel.get_yscale()

    assert scales(lambda x: x, [2, 4, 8], logarithmic=True) == ("log", "linear")
    assert scales(lambda x: x, [1e-6, 1e-4, 1e-2]) == ("log", "log")
    assert scales(lambda x: x - 1, [1, 500, 1000]) == ("linear", "linear")


def test_availability_keeps_its_nines_beyond_a_double():
    def availability(down):
        return {"steady_availability": 1 - down, "steady_unavailability": down}

    downs = [1e-20, 1e-19, 1e-18]
    panel = draw(sweep_of(availability, axis("u", downs))).axes[0]
    assert list(panel.lines[0].get_ydata()) == close(downs)
    assert panel.yaxis_inverted()
    assert panel.yaxis.get_major_formatter()(1e-19) == "1 - 1e-19"
    assert {"0.9999", "0.99999"} <= set(texts(one(lambda u: 1 - u, axis("u", [1e-3, 1e-6]))))


def test_a_constant_is_not_magnified_into_a_curve():
    assert "0.99999996" in texts(one(lambda x: 0.99999996, axis("x", [1, 2])))
    low, high = draw(one(lambda x: 5 + x * 1e-13, axis("x", [1, 2]))).axes[0].get_ylim()
    assert high - low > 0.1


def test_points_without_a_finite_value_are_gaps_with_a_note():
    sweep = one(lambda x: {1: None, 2: math.inf}.get(x, 6 / x), axis("x", range(5)))
    (panel,) = draw(sweep).axes
    assert [math.isnan(y) for y in panel.lines[0].get_ydata()] == [True] * 3 + [False] * 2
    assert panel.get_xlim()[0] <= 0
    assert "Not drawn: 1 failed point, 1 undefined value, 1 infinite value." in texts(sweep)
    assert "no finite value" in texts(one(lambda x: math.inf, axis("x", [1, 2])))


def test_truths_categories_and_a_single_point():
    sweep = one(lambda spare: spare == "warm", axis("spare", ["cold", "warm"]))
    assert {"true", "false", "cold", "warm"} <= set(texts(sweep))
    assert {"8", "24"} <= set(texts(one(lambda x: 3 * x, axis("x", [8]))))


def test_names_stay_text_and_missing_glyphs_are_quiet():
    sweep = one(max, axis("$a^$", [1, 2, 3]), axis("_b", [1, 2]), name="泵 <b> $x^$\x1b")
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        assert plot(sweep, "png").startswith(b"\x89PNG")
        assert {"泵 <b> $x^$\\x1b (pump.xmi)", "$a^$", "_b = 1"} <= set(texts(sweep))


def test_the_same_sweep_gives_the_same_small_file_whatever_the_settings():
    sweep = one(math.sqrt, axis("x", range(1000)))
    first = plot(sweep, "svg")
    with matplotlib.rc_context({"font.size": 30, "svg.fonttype": "path"}):
        assert plot(sweep, "svg") == first
    assert len(first) < 30_000


def test_matplotlib_is_loaded_only_to_draw():
    code = "import sys, sysml2ram.writers.plots.plot; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
