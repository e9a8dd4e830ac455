"""The sources of extremal coefficients, and the arithmetic that they share."""
