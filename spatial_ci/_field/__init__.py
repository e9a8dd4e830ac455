"""A user's field: its values, its time axis, and where its sites are."""
