"""A hub's counts for Prometheus."""

from collections.abc import Callable, Iterator

from aiohttp import web
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from wzcam.codec.effort import Effort
from wzcam.server.hub.hub import Hub
from wzcam.server.hub.supervisor import Camera
from wzcam.server.viewer.api import HUB
from wzcam.server.viewer.connections import Connections

CONNECTIONS = web.AppKey("connections", Connections)
_CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_TALLIED = {
    "frames": "Frames shown, still ones included.",
    "still_frames": "Frames in which the camera saw no change, and sent nothing.",
    "concealed_frames": "Frames that the camera captured, and that were dropped or lost.",
    "damaged_frames": "Frames of a one-way camera that were partly concealed.",
    "unrecorded_frames": "Frames that could not be written to its recording.",
    "unwritten_frames": "Frames that could not be written to its video.",
    "key_frames": "Frames decoded without an earlier one.",
    "received_bytes": "Bytes from the camera, with seals and serial framing.",
    "sent_bytes": "Bytes of requests to the camera.",
    "requests": "Packets sent to the camera.",
    "round_trips": "Times that the decoder waited for the camera.",
    "retries": "Requests that had to be repeated.",
    "garbage_packets": "Malformed packets from the camera.",
}


class _HubCollector(Collector):
    def __init__(self, hub: Hub, connections: Connections) -> None:
        self._hub, self._connections = hub, connections

    def collect(self) -> Iterator[Metric]:
        gauge, counter = GaugeMetricFamily, CounterMetricFamily
        yield self._each(gauge, "camera_up", "1 while it is live.", lambda c: c.state == "live")
        yield self._each(gauge, "viewers", "Open streams and pages.", lambda c: c.viewers)
        yield self._each(
            gauge,
            "output_failed",
            "1 if its file cannot be written.",
            lambda c: bool(c.output_fault),
        )
        for name, meaning in _TALLIED.items():
            yield self._each(counter, name, meaning, _total(name))
        yield self._each(counter, "cpu_seconds", "Its workers' time.", _total("cpu_ms", 1000))
        yield self._each(
            counter, "busy_seconds", "Time not spent waiting.", _total("busy_ms", 1000)
        )
        yield self._each(counter, "workers_started", "One for each stream.", lambda c: c.streams)
        yield self._each(counter, "worker_failures", "Died or stuck.", lambda c: c.failures)
        efforts = gauge("wzcam_effort", "1 for the one in use.", labels=["camera", "effort"])
        for camera in self._hub.cameras.values():
            for effort in Effort:
                efforts.add_metric([camera.id, effort.value], camera.effort == effort)
        yield efforts
        helped = gauge(
            "wzcam_help_ratio",
            "The estimated share of a camera's bits that another's pictures save.",
            labels=["camera", "helper"],
        )
        for camera in self._hub.cameras.values():
            for helper, share in camera.helped_by.items():
                helped.add_metric([camera.id, helper], share)
        yield helped
        refused = counter("wzcam_refused_packets", "Packets of no camera.", labels=["link"])
        unsent = counter("wzcam_unsent_packets", "Packets that could not be sent.", labels=["link"])
        for port in self._hub.ports:
            refused.add_metric([port.name], port.refused)
            unsent.add_metric([port.name], port.stats.unsent)
        yield from (refused, unsent)
        yield gauge("wzcam_http_connections", "Open just now.", len(self._connections))
        yield counter(
            "wzcam_http_connections_refused", "Closed for lack of room.", self._connections.refused
        )

    def _each(
        self,
        kind: type[GaugeMetricFamily | CounterMetricFamily],
        name: str,
        meaning: str,
        value_of: Callable[[Camera], float],
    ) -> Metric:
        family = kind(f"wzcam_{name}", meaning, labels=["camera"])
        for camera in self._hub.cameras.values():
            family.add_metric([camera.id], float(value_of(camera)))
        return family


def _total(name: str, unit: int = 1) -> Callable[[Camera], float]:
    return lambda camera: camera.tally.totals[name] / unit


async def metrics(request: web.Request) -> web.Response:
    registry = CollectorRegistry()
    registry.register(_HubCollector(request.app[HUB], request.app[CONNECTIONS]))
    ProcessCollector(registry=registry)
    return web.Response(body=generate_latest(registry), headers={"Content-Type": _CONTENT_TYPE})
