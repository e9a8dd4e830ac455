"""Measurements of speed, memory and statistical accuracy. See docs/performance.md."""
