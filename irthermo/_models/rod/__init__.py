"""A bar, wire, strip or fibre. It is built on the public packages alone, as a model of a user's own would be."""
