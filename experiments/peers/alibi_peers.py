"""alibi-detect's CVMDriftOnline."""

import math
from collections.abc import Iterator

import numpy as np
from alibi_detect.cd import CVMDriftOnline
from alibi_detect.cd.cvm_online import _normalise_stats
from numpy.lib.stride_tricks import sliding_window_view
from scipy.stats import rankdata

from .peer import StatisticPeer, require_same
from .streams import Stream, probes

# The library has no default for either.
EXPECTED_RUN_TIME = 1000
WINDOWS = [20, 100]


def window_statistics(reference: list[float], scores: list[float], size: int) -> Iterator[float]:
    """Yields the library's statistic for the window that ends at each score, a block at a time.

    With F and G the distribution functions of the reference and the window, it is the sum of (F − G)² over
    the scores of both. Over the reference, the square is expanded so that no term needs a pass through it.
    """
    ordered, n = np.sort(reference), len(reference)
    f = np.searchsorted(ordered, ordered, side="right") / n
    f_from = np.append(np.cumsum(f[::-1])[::-1], 0)
    yield from [-math.inf] * min(size - 1, len(scores))
    for start in range(0, len(scores) - size + 1, 128):
        block = np.array(scores[start : start + 128 + size - 1])
        below, up_to = (
            sliding_window_view(np.searchsorted(ordered, block, side), size) for side in ("left", "right")
        )
        lowest, highest = (rankdata(sliding_window_view(block, size), tie, axis=1) for tie in ("min", "max"))
        over_reference = (n - below) * (lowest + highest - 1) / size**2 - 2 * f_from[below] / size
        over_window = (up_to / n - highest / size) ** 2
        yield from _normalise_stats(f @ f + (over_reference + over_window).sum(axis=1), n, size).tolist()


class Cvm(StatisticPeer):
    """The level is a margin over the library's thresholds.

    Asking the library for a run time long enough would take it some 600,000 simulated streams.
    """

    name = "CVM"
    default = 0.0
    levels = (-10, 1000)
    keeps_reference = True

    def __init__(self) -> None:
        np.random.seed(1)
        # The thresholds depend on the reference's size alone, so all streams share them.
        detector = CVMDriftOnline(
            np.array(probes()[0].reference), EXPECTED_RUN_TIME, WINDOWS, batch_size=8, verbose=False
        )
        self._thresholds: list[float] = np.nan_to_num(detector.thresholds[:, 0]).tolist()
        for stream in probes():
            detector.x_ref = np.array(stream.reference)[:, None]
            detector._configure_ref()
            detector.reset_state()
            results = [detector.predict(x)["data"] for x in stream.scores]
            margins = [np.nan_to_num(r["test_stat"] - r["threshold"], nan=-math.inf).max() for r in results]
            require_same(self.name, margins, self.statistic(stream))

    def describe(self, level: float) -> str:
        return f"thresholds {level:+.3g}" if level else f"ert {EXPECTED_RUN_TIME}"

    def statistic(self, stream: Stream) -> Iterator[float]:
        windows = [window_statistics(stream.reference, stream.scores, size) for size in WINDOWS]
        for t, statistics in enumerate(zip(*windows, strict=True)):
            yield max(statistics) - self._thresholds[min(t, len(self._thresholds) - 1)]


PEERS = (Cvm,)
