from concurrent.futures import ThreadPoolExecutor

import matplotlib

import sysml2ram
from tests.support.cli import pump


def test_threads_write_reports_at_once_and_leave_the_settings_alone(tmp_path):
    model = sysml2ram.load(pump().write(tmp_path))

    def page(time):
        return model.analyze(time, review=True).to_html()

    times = [100, 200, 300, 400]
    with matplotlib.rc_context({"svg.fonttype": "path", "axes.grid": False, "font.size": 17}):
        settings = dict(dict.items(matplotlib.rcParams))
        alone = list(map(page, times))
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(page, times)) == alone
        assert dict(dict.items(matplotlib.rcParams)) == settings
