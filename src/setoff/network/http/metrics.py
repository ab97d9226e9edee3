"""What Prometheus scrapes. No label or value is an amount or a member's."""

from collections.abc import Callable

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest

from setoff.network.service.service import Service


class Metrics:
    def __init__(self, service: Service) -> None:
        registry = self._registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self._requests = Counter(
            "setoff_requests", "Requests answered.", ["method", "route", "status"], registry=registry
        )
        self._seconds = Histogram("setoff_request_seconds", "Time to answer.", ["route"], registry=registry)
        record = service.office.record
        gauges: dict[str, tuple[str, Callable[[], float]]] = {
            "healthy": ("1 if the record and the book are in reach.", lambda: service.healthy),
            "members": ("Members on the record.", lambda: len(record.directory.members)),
            "edges": ("Edges on the record.", lambda: len(record.edges)),
            "record_position": ("Transactions on the record.", lambda: record.position),
            "recording_backlog": ("Signed proposals not yet recorded.", lambda: service.recorder.backlog),
            "rounds_opened": ("Rounds that have opened.", lambda: record.next_round_number - 1),
            "round_running": ("1 while a round runs.", lambda: service.rounds.running is not None),
            "last_round_aborted": (
                "1 if the latest round was aborted.",
                lambda: record.round is not None and record.round.status == "aborted",
            ),
        }
        for name, (meaning, read) in gauges.items():
            Gauge(f"setoff_{name}", meaning, registry=registry).set_function(read)

    def observe(self, method: str, route: str, status: int, seconds: float) -> None:
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(route).observe(seconds)

    def text(self) -> bytes:
        return generate_latest(self._registry)
