"""The public verbs. Each module imports only what its own verb needs."""
