"""From what users call a region to sets of sites."""
