"""The parts of the lower layers from which a model is built, gathered for export."""

from irthermo._config.common import AnyCase, Config, SeriesName, TimeSimulation
from irthermo._config.design import read_noise
from irthermo._config.quantities import Conductivity, Convection, Density, Diffusivity, LossRate, Pulses, SpecificHeat
from irthermo._config.unknowns import Unknown, require
from irthermo._core.errors import ConfigError
from irthermo._core.unset import UNSET, first_given, given
from irthermo._measurement.readings import Readings
from irthermo._measurement.tables.columns import MeasuredTable
from irthermo._schema.keys import with_values
from irthermo._schema.sections import Duration, Fraction, Frequency, Quantity, Section, Temperature, key

__all__ = [
    "UNSET",
    "AnyCase",
    "Conductivity",
    "Config",
    "ConfigError",
    "Convection",
    "Density",
    "Diffusivity",
    "Duration",
    "Fraction",
    "Frequency",
    "LossRate",
    "MeasuredTable",
    "Pulses",
    "Quantity",
    "Readings",
    "Section",
    "SeriesName",
    "SpecificHeat",
    "Temperature",
    "TimeSimulation",
    "Unknown",
    "first_given",
    "given",
    "key",
    "read_noise",
    "require",
    "with_values",
]
