"""Sums of continuous claims by inverting their Laplace transform. docs/inversion.md derives every bound."""
