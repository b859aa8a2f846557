"""The seeded streams. They need only the standard library, so every environment sees the same ones."""

import csv
import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count, islice
from pathlib import Path

REFERENCE_SIZE = 1000
HORIZON = 3000  # watched scores in a quiet stream
ONSET = 2000  # watched scores before a shift
PATIENCE = HORIZON - ONSET  # a shift not found within this many scores is missed

Source = Callable[[random.Random], Iterator[float]]


@dataclass(frozen=True)
class Stream:
    """A reference and the scores that are watched after it."""

    reference: list[float]
    scores: list[float]


@dataclass(frozen=True)
class Scenario:
    """Streams that follow `before` for `quiet` watched scores, and then `after` if there is one."""

    name: str
    before: Source
    runs: int
    quiet: int = HORIZON
    after: Source | None = None

    def streams(self, purpose: str, runs: int | None = None) -> Iterator[Stream]:
        """Yields the runs. Each purpose has its own seeds."""
        for run in range(runs or self.runs):
            rng = random.Random(f"{purpose}/{self.name}/{run}")
            before = self.before(rng)
            reference, scores = list(islice(before, REFERENCE_SIZE)), list(islice(before, self.quiet))
            if self.after:
                scores.extend(islice(self.after(rng), PATIENCE))
            yield Stream(reference, scores)


@dataclass(frozen=True)
class Family:
    """One kind of quiet stream and the shifts from it. A family with shifts is also tuned for."""

    quiet: Scenario
    shifts: tuple[Scenario, ...] = ()
    tuning_runs: int = 100


def normal(mean: float = 0, sd: float = 1) -> Source:
    return lambda rng: (rng.gauss(mean, sd) for _ in count())


def outliers(share: float) -> Source:
    return lambda rng: (rng.gauss(4 * (rng.random() < share), 1) for _ in count())


def errors(rate: float) -> Source:
    return lambda rng: (float(rng.random() < rate) for _ in count())


def pareto(shape: float) -> Source:
    return lambda rng: (rng.paretovariate(shape) for _ in count())


def daily_cycle(rng: random.Random) -> Iterator[float]:
    """A sine of 288 scores, one every five minutes, under noise of the same size."""
    return (math.sin(math.tau * t / 288) + rng.gauss(0, 1) for t in count(rng.randrange(288)))


def autoregressive(phi: float, mean: float = 0) -> Source:
    """A stationary AR(1) process with a standard deviation of 1."""

    def source(rng: random.Random) -> Iterator[float]:
        x = rng.gauss(0, 1)
        while True:
            x = phi * x + rng.gauss(0, math.sqrt(1 - phi * phi))
            yield mean + x

    return source


def shuffled(path: Path) -> Source:
    """The confidences in a file, drawn without replacement."""
    with path.open(newline="") as file:
        scores = [float(row["confidence"]) for row in csv.DictReader(file)]
    return lambda rng: iter(rng.sample(scores, REFERENCE_SIZE + HORIZON))


def families(data: Path) -> list[Family]:
    """Returns every scenario. The first family is the one that "tuned on normal" refers to."""

    def family(name: str, before: Source, shifts: dict[str, Source] | None = None) -> Family:
        after = tuple(Scenario(shift, before, 50, ONSET, source) for shift, source in (shifts or {}).items())
        return Family(Scenario(name, before, 100 if shifts else 50), after)

    def confidences(name: str) -> Source:
        return shuffled(data / "confidence" / f"{name}.csv")

    plain = family(
        "Normal",
        normal(),
        {
            "+0.25 sd": normal(0.25),
            "+0.5 sd": normal(0.5),
            "+1 sd": normal(1),
            "+3 sd": normal(3),
            "sd × 2": normal(sd=2),
            "sd ÷ 2": normal(sd=0.5),
            "5% outliers at +4 sd": outliers(0.05),
        },
    )
    at_once = Scenario("+1 sd at once", normal(), 100, 0, normal(1))
    return [
        Family(plain.quiet, (at_once, *plain.shifts), tuning_runs=200),
        Family(Scenario("Normal, 30,000 scores", normal(), 20, 10 * HORIZON)),
        family("Pareto, shape 1.5", pareto(1.5)),
        family("0/1 errors at 5%", errors(0.05), {"Errors, 5% → 20%": errors(0.2)}),
        family("CIFAR-10 confidences", confidences("cifar10_densenet40")),
        family(
            "ImageNet confidences",
            confidences("imagenet_resnet101"),
            {"ResNet-101 → ResNet-34": confidences("imagenet_resnet34")},
        ),
        family("AR(1), φ = 0.9", autoregressive(0.9), {"+2 sd at φ = 0.9": autoregressive(0.9, 2)}),
        family("Daily cycle", daily_cycle),
    ]


def probes() -> list[Stream]:
    """Short shifting streams, continuous and tied, on which shortcuts are checked."""
    return [
        stream
        for before, after in [(normal(), normal(1)), (errors(0.05), errors(0.2))]
        for stream in Scenario("probe", before, 1, 200, after).streams("probe")
    ]
