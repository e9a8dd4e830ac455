"""The public measures, from a field and a source of coefficients to labelled output."""
