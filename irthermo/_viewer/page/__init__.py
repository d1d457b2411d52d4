"""The page: Bokeh figures and widgets, which show the state and pass the user's actions to it."""
