"""A laser spot on a thin sheet."""
