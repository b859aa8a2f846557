"""Shiftwatch, through `consumer replay`."""

import json
import math
import os
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path

from .peer import FirstAlarms, Peer
from .streams import REFERENCE_SIZE, Stream


def as_csv(streams: Sequence[Stream]) -> bytes:
    """Gives each stream a key, which learns its reference from its first scores."""
    rows = (f"s{key},{x!r}\n" for key, s in enumerate(streams) for x in s.reference + s.scores)
    return ("key,score\n" + "".join(rows)).encode()


class Shiftwatch(Peer):
    name = "Shiftwatch"
    default = -math.log(0.01)
    levels = (-math.log(0.9), 30)

    def __init__(self, consumer: Path) -> None:
        self._consumer = consumer

    def describe(self, level: float) -> str:
        return f"ALPHA {math.exp(-level):.2g}"

    def alarms(self, stream: Stream, level: float) -> Iterator[int]:
        return (row - REFERENCE_SIZE for _, row in self._shifts(as_csv([stream]), level))

    def watch(self, streams: Sequence[Stream]) -> FirstAlarms:
        text, length = as_csv(streams), REFERENCE_SIZE + len(streams[0].scores)

        def first_alarms(level: float) -> list[int | None]:
            first = dict(reversed(self._shifts(text, level)))
            return [first[k] % length - REFERENCE_SIZE if k in first else None for k in range(len(streams))]

        return first_alarms

    def _shifts(self, text: bytes, level: float) -> list[tuple[int, int]]:
        """Returns the key and the row of each shift event."""
        flags = [f"--alpha={math.exp(-level):.12g}", f"--reference-size={REFERENCE_SIZE}"]
        environment = {
            name: value for name, value in os.environ.items() if not name.startswith("SHIFTWATCH_")
        }
        done = subprocess.run(
            [self._consumer, "replay", *flags, "-"], input=text, capture_output=True, env=environment
        )
        if done.returncode:
            raise RuntimeError(f"consumer replay failed: {done.stderr.decode()}")
        events = map(json.loads, done.stdout.splitlines())
        return [(int(event["key"][1:]), event["offset"]) for event in events if event["type"] == "shift"]
