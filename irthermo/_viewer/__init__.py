"""The viewer: a page in the browser, on which a recording is looked at, measured and fitted."""
