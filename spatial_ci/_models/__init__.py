"""Random fields whose indices are known exactly."""
