"""The flash method: a plate that is heated over its face."""
