"""Steps that turn one field into another before the indices are computed."""
