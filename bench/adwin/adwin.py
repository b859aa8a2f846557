"""Run one of river's ADWIN detectors for each key of a `key,score` file.

Prints the rows, CPU seconds and wall-clock seconds, not counting imports.
"""

import csv
import sys
import time
from collections import defaultdict

from river.drift import ADWIN  # type: ignore[import-not-found, unused-ignore]


def main(path: str) -> None:
    """Feed every row to its key's detector."""
    cpu, wall = time.process_time(), time.perf_counter()
    detectors: defaultdict[str, ADWIN] = defaultdict(ADWIN)
    with open(path, newline="") as file:
        rows = csv.reader(file)
        next(rows)
        for key, score in rows:
            detectors[key].update(float(score))
        count = rows.line_num - 1
    print(count, time.process_time() - cpu, time.perf_counter() - wall)


if __name__ == "__main__":
    main(sys.argv[1])
