"""Maps of a property, as text, pictures and a page."""
