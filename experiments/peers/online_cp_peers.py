"""online-cp's conformal test martingales."""

import math
import random
from bisect import bisect_left, bisect_right
from collections.abc import Iterator

import numpy as np
from online_cp import CUSUMWrapper, SimpleJumper, VilleWrapper
from online_cp.martingale import ProductLegendreJumper, jumpers, legendre
from scipy.special import logsumexp

from .peer import StatisticPeer, require_same
from .streams import Stream, probes


def p_values(stream: Stream) -> Iterator[float]:
    """Smoothed conformal p-values, with the score itself as the nonconformity measure."""
    rng, seen = random.Random(str(stream.scores[:100])), sorted(stream.reference)
    for x in stream.scores:
        below, up_to = bisect_left(seen, x), bisect_right(seen, x)
        seen.insert(up_to, x)
        yield (len(seen) - 1 - up_to + rng.random() * (up_to - below + 1)) / len(seen)


class Martingale(StatisticPeer):
    """Most of the library's time goes to scipy's logsumexp, so numpy's equivalent stands in for it."""

    def __init__(self) -> None:
        jumpers.logsumexp = legendre.logsumexp = logsumexp
        library = [list(self.statistic(stream)) for stream in probes()]
        jumpers.logsumexp = legendre.logsumexp = np.logaddexp.reduce
        for want, stream in zip(library, probes(), strict=True):
            require_same(self.name, want, self.statistic(stream))

    def describe(self, level: float) -> str:
        return f"threshold {math.exp(level):.3g}"


class Ville(Martingale):
    """The recipe in the library's README."""

    name = "online-cp Ville"
    default = math.log(VilleWrapper(SimpleJumper()).threshold)
    levels = (0.01, 400)

    def statistic(self, stream: Stream) -> Iterator[float]:
        test = VilleWrapper(SimpleJumper(store_p_values=False))
        for p in p_values(stream):
            test.update(p)
            yield float(test.log_max)


class Cusum(Martingale):
    """The library's tool for late changes, over a martingale that bets on location and on spread."""

    name = "online-cp CUSUM"
    default = None
    levels = (0.01, 1600)

    def describe(self, level: float) -> str:
        return f"ln threshold {level:.3g}"  # on dependent scores, the threshold itself nears overflow

    def statistic(self, stream: Stream) -> Iterator[float]:
        test = CUSUMWrapper(ProductLegendreJumper(orders=[1, 2], store_p_values=False))
        for p in p_values(stream):
            test.update(p)
            yield float(test.log_gamma)


PEERS = (Ville, Cusum)
