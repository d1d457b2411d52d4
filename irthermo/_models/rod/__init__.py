"""A bar, wire, strip or fibre. Except to find its sample, it uses only the public packages, as a user's model would."""
