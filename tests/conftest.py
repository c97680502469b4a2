from concurrent.futures import ThreadPoolExecutor

import pytest


@pytest.fixture(params=["threads", "dask"])
def executor(request, monkeypatch):
    if request.param == "threads":
        with ThreadPoolExecutor(2) as threads:
            yield threads
        return
    distributed = pytest.importorskip("distributed")
    # Even with no dashboard, each node would listen on a web port. No option prevents that.
    monkeypatch.setattr("distributed.node.ServerNode.start_http_server", lambda *_, **__: None)
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1"}
    cluster = distributed.LocalCluster(n_workers=1, dashboard_address=None, **options)
    with cluster, cluster.get_client() as client:
        assert not cluster.scheduler.services
        yield client.get_executor()
