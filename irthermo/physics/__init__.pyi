from ._air import Air, air_properties
from ._beams import Beam, gaussian_beam, measured_beam, tophat_beam
from ._convection import flat_plate_convection
from ._curves import Curve
from ._fiber.glass import Fiber
from ._laplace import step_response
from ._layers import Layer, in_plane_conductivity, through_plane_conductivity
from ._materials import Material, material
from ._radiation import blackbody_fraction, effective_emissivity, radiation_coefficient, rectangle_view_factor
from ._rod import Rod, rod_response
from ._slab.boundaries import Face
from ._solutions import fiber_temperature, half_space_rise, slab_temperature, spot_rise, steady_spot_rise
from ._sources import Source, periodic_pulses
from ._water import water_absorption_coefficient, water_vapour_pressure
from ._waveforms import Waveform, periodic_response

__all__ = [
    "Air",
    "Beam",
    "Curve",
    "Face",
    "Fiber",
    "Layer",
    "Material",
    "Rod",
    "Source",
    "Waveform",
    "air_properties",
    "blackbody_fraction",
    "effective_emissivity",
    "fiber_temperature",
    "flat_plate_convection",
    "gaussian_beam",
    "half_space_rise",
    "in_plane_conductivity",
    "material",
    "measured_beam",
    "periodic_pulses",
    "periodic_response",
    "radiation_coefficient",
    "rectangle_view_factor",
    "rod_response",
    "slab_temperature",
    "spot_rise",
    "steady_spot_rise",
    "step_response",
    "through_plane_conductivity",
    "tophat_beam",
    "water_absorption_coefficient",
    "water_vapour_pressure",
]
