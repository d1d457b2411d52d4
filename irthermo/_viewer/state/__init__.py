"""What the viewer knows and does. It outlives any page, and knows nothing of Bokeh."""
