"""river's ADWIN, Page-Hinkley and KSWIN."""

import math
from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
from river import drift
from river.drift import kswin
from scipy.stats import ks_2samp

from .peer import Peer, StatisticPeer, require_same
from .streams import Stream, probes


class MeanWatcher(Peer):
    """Its settings are in the units of the scores, so it gets them standardised by the reference."""

    @abstractmethod
    def detector(self, level: float) -> Any:  # noqa: ANN401
        """Returns a new river detector."""

    def alarms(self, stream: Stream, level: float) -> Iterator[int]:
        values = np.array(stream.reference + stream.scores)
        reference = values[: len(stream.reference)]
        standardised = (values - reference.mean()) / (reference.std() or 1)
        detector = self.detector(level)
        for index, x in enumerate(standardised.tolist(), -len(reference)):
            detector.update(x)
            if detector.drift_detected and index >= 0:
                yield index


class Adwin(MeanWatcher):
    name = "ADWIN"
    default = -math.log(drift.ADWIN().delta)
    levels = (0.01, 700)

    def describe(self, level: float) -> str:
        return f"delta {math.exp(-level):.2g}"

    def detector(self, level: float) -> Any:  # noqa: ANN401
        return drift.ADWIN(delta=math.exp(-level))


class PageHinkley(MeanWatcher):
    """With its default allowance, the sums wander as far as a random walk does.

    Tuning therefore also sets `delta` to the textbook value for a shift of half a standard deviation.
    """

    name = "Page-Hinkley"
    default = drift.PageHinkley().threshold
    levels = (1, 500)

    def describe(self, level: float) -> str:
        return f"threshold {level:.3g}, delta {self.detector(level).delta}"

    def detector(self, level: float) -> Any:  # noqa: ANN401
        return (
            drift.PageHinkley() if level == self.default else drift.PageHinkley(threshold=level, delta=0.25)
        )


class RememberedKS:
    """scipy's two-sample test, asked once for each distance: at fixed sample sizes, that decides p."""

    def __init__(self) -> None:
        self._results: dict[int, tuple[float, float]] = {}

    def __call__(self, a: list[float], b: list[float], method: str) -> tuple[float, float]:
        a, b = sorted(a), sorted(b)
        distance = max([abs(bisect_right(a, x) - bisect_right(b, x)) for x in a + b])
        if distance not in self._results:
            self._results[distance] = ks_2samp(a, b, method=method)
        return self._results[distance]


class Kswin(StatisticPeer):
    name = "KSWIN"
    default = -math.log(drift.KSWIN().alpha)
    levels = (1, 45)

    def __init__(self) -> None:
        library = [list(self.statistic(stream)) for stream in probes()]
        kswin.stats = SimpleNamespace(ks_2samp=RememberedKS())
        for want, stream in zip(library, probes(), strict=True):
            require_same(self.name, want, self.statistic(stream))

    def describe(self, level: float) -> str:
        return f"alpha {math.exp(-level):.2g}"

    def statistic(self, stream: Stream) -> Iterator[float]:
        detector = drift.KSWIN(alpha=0, seed=1, window=stream.reference)
        for x in stream.scores:
            detector.update(x)
            yield -math.log(detector.p_value or 1)  # 0 until the window is full


PEERS = (Adwin, PageHinkley, Kswin)
