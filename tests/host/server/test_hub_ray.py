"""Workers on a two-node Ray cluster, all on loopback."""

import os
import shutil
import signal
import tempfile

import psutil
import pytest
from hub_rig import Rig, wait_for

import wzcam

ENVIRONMENT = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # on any system, this keeps Ray to loopback
    "RAY_enable_worker_prestart": "0",
    "RAY_prestart_worker_first_driver": "0",
    "RAY_enable_metrics_collection": "0",
}
NODE = {"num_cpus": 1, "object_store_memory": 80 << 20, "node_ip_address": "127.0.0.1"}


@pytest.fixture
def cluster(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))  # where Ray keeps its token
    for name, value in ENVIRONMENT.items():
        monkeypatch.setenv(name, value)
    cluster_utils = pytest.importorskip("ray.cluster_utils")
    # Even with dashboard and statistics off, that process asks cloud metadata servers where it is.
    monkeypatch.setattr("ray._private.node.Node.start_api_server", lambda *_, **__: None)
    folder = tempfile.mkdtemp(prefix="ray")  # pytest's are too long for a socket's name
    monkeypatch.setenv("RAY_TMPDIR", folder)
    nodes = cluster_utils.Cluster()
    try:
        nodes.add_node(include_dashboard=False, **NODE)
        nodes.add_node(**NODE)
        yield nodes
    finally:
        nodes.shutdown()
        shutil.rmtree(folder, ignore_errors=True)


def test_workers_spread_over_the_nodes_and_a_killed_one_is_replaced(cluster, tmp_path):
    with Rig(tmp_path, "--ray", cluster.address, "--record-dir", tmp_path / "kept") as hub:
        hub.film("door")
        hub.film("yard")
        door, yard = (hub.await_frames(name)["worker"] for name in ("door", "yard"))
        assert door["place"] != yard["place"]
        for worker in (door, yard):
            assert hub.process.pid not in [p.pid for p in psutil.Process(worker["pid"]).parents()]
        assert hub.request("/cameras/door/snapshot.jpg")[0] == 200

        os.kill(door["pid"], signal.SIGKILL)
        wait_for(lambda: hub.total("door", "failures"))
        assert hub.await_frames("door")["worker"]["pid"] != door["pid"]
        assert hub.await_frames("yard")["worker"] == yard
        assert sorted(hub.finish()) == ["door", "yard"]
    assert list(wzcam.play(next((tmp_path / "kept/yard").iterdir())))
