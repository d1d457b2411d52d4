"""From frames to radial profiles: the mask, the centre, the rings and the switch times."""
