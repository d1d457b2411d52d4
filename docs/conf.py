"""Settings for the manual's site: ``python -m sphinx -W docs site``."""

project = "irthermo"
extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
html_theme = "furo"
html_title = "irthermo"
html_show_copyright = False
smartquotes = False  # straight quotes and two hyphens are typed as they stand
