"""What `edge-ad bench` reports. The field names are its JSON keys."""

from msgspec import Struct

STAGES = ("decode", "condition", "features", "inference", "vote")


class Machine(Struct, frozen=True):
    """Where a benchmark ran. `throttling` is None where the board does not report it."""

    cpu: str
    cores: int
    threads: int
    vector_path: str
    runtime: str
    throttling: tuple[str, ...] | None

    def __str__(self) -> str:
        throttling = ", ".join(self.throttling or ["none"])
        return (
            f"{self.cpu}; {self.threads} thread of {self.cores} cores; "
            f"vector path {self.vector_path}; {self.runtime}; "
            f"throttling: {'not reported' if self.throttling is None else throttling}"
        )


class Latency(Struct, frozen=True, kw_only=True):
    """Percentiles of the time for one epoch."""

    p50_ms: float
    p95_ms: float
    p99_ms: float


class Timing(Latency, frozen=True, kw_only=True):
    """One model from bytes to vote, in a process of its own.

    Attributes
    ----------
    realtime_factor
        Seconds of signal handled in one second.
    startup_ms
        From launching Python until the model is ready, imports included.
    """

    stages: dict[str, Latency]
    realtime_factor: float
    startup_ms: float
    peak_memory_mb: float
    board: str
    epochs: int
    epoch_seconds: float
    machine: Machine
    engine: str | None = None


class Benchmark(Timing, frozen=True, kw_only=True, tag="benchmark"):
    """A model's cost. Counts are over all its networks, and FLOPs are for one epoch.

    `paper_architecture_flops` is what the same networks would cost as their paper draws them, or
    None for a model that follows no paper. `int8_ms` is the median time of one epoch's graphs
    alone, on the engine in use. `litert_int8_ms` and `float32_ms` are LiteRT's, where it is
    installed, for the graphs as they are and in float32.
    """

    model: str
    networks: int
    parameters: int
    flops: int | None
    paper_architecture_flops: int | None
    file_bytes: int
    int8_ms: float | None = None
    litert_int8_ms: float | None = None
    float32_ms: float | None = None


class Baseline(Latency, frozen=True, kw_only=True, tag="baseline"):
    """One of the LCADNet paper's networks with random weights, as float32 TFLite."""

    model: str
    parameters: int
    flops: int | None


class Comparison(Struct, frozen=True, tag="comparison"):
    """One figure of one model in two runs. Less is better for all of them."""

    model: str
    figure: str
    old: float
    new: float
    regression: bool
