"""Keeps each detector's results, so that one can be measured again without the others."""

import json
import sys
import time
from pathlib import Path

from .peer import Peer
from .protocol import Result, measure

FOLDER = Path(__file__).parent / "results"


def _path(name: str) -> Path:
    return FOLDER / f"{name.lower().replace(' ', '-')}.json"


def load(name: str, streams: str) -> Result | None:
    """Returns the stored result, unless there is none for these streams."""
    if not _path(name).exists():
        return None
    result: Result = json.loads(_path(name).read_text(encoding="utf-8"))
    return result if result["streams"] == streams else None


def refresh(peer: Peer, data: Path) -> None:
    """Measures a detector and stores the result."""
    print(f"measuring {peer.name}", file=sys.stderr)
    start = time.process_time()
    result = measure(peer, data)
    FOLDER.mkdir(exist_ok=True)
    _path(peer.name).write_text(json.dumps(result, ensure_ascii=False) + "\n", encoding="utf-8")
    print(f"measured {peer.name} in {time.process_time() - start:.0f} CPU-seconds", file=sys.stderr)
