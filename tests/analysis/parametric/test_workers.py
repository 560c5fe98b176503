import pytest

import sysml2ram
from sysml2ram.analysis.parametric import workers
from tests.support.cli import pump

GRID = {"lam": "-0.001..0.02:0.001", "time": "10,1000"}


@pytest.fixture
def model(tmp_path):
    return sysml2ram.load(pump().write(tmp_path))


def test_local_cores_give_the_same_results(model, monkeypatch):
    import joblib

    alone, spread = model.sweep(GRID), []
    monkeypatch.setattr(workers, "_WORTH_SPREADING", 0)
    monkeypatch.setattr(joblib, "cpu_count", lambda: spread.append(True) or 2)
    assert model.sweep(GRID).to_dict() == alone.to_dict()
    assert spread
    assert alone.points[0].error


def test_a_cluster_that_loses_a_worker_gives_the_same_results(model):
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, silence_logs=50, **settings) as cluster:

        def stop_one(done, total):
            if done == 3:
                cluster.sync(next(iter(cluster.workers.values())).close)

        found = model.sweep(GRID, progress=stop_one, scheduler=cluster.scheduler_address)
        assert len(cluster.scheduler.workers) == 1
    assert found.to_dict() == model.sweep(GRID).to_dict()
