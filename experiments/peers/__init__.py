"""Compares Shiftwatch with drift detectors from PyPI. docs/peers.md has the results."""
