"""Measures the peers of one module inside their virtual environment: worker MODULE DATA NAME..."""

import importlib
import sys
from pathlib import Path

from . import cache

if __name__ == "__main__":
    module, data, *names = sys.argv[1:]
    for peer in importlib.import_module(f".{module}", __package__).PEERS:
        if peer.name in names:
            cache.refresh(peer(), Path(data))
