"""The library of materials near 22 °C, for every model. docs/reference/materials.md shows it.

Each value is that of the source beside it. Its standard uncertainty is our judgement of how far grades, suppliers and
tables differ.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from irthermo._core.arguments import one_of
from irthermo.physics._layers import PROPERTIES, Layer


@dataclass(frozen=True)
class Material:
    """The typical properties of a material near 22 °C.

    Attributes
    ----------
    density, specific_heat, conductivity, emissivity : float
        In [kg/m³], [J/(kg K)], [W/(m K)], and from 0 to 1.
    uncertainty : dict
        The standard uncertainty of each of these, by its name.
    """

    density: float
    specific_heat: float
    conductivity: float
    emissivity: float
    uncertainty: Mapping[str, float]

    def layer(self, thickness: float) -> Layer:
        """Return a layer of this material, with a thickness [m]."""
        return Layer(thickness=thickness, **{name: getattr(self, name) for name in PROPERTIES})


def _material(*values_and_uncertainties: tuple[float, float]) -> Material:
    values, uncertainties = zip(*values_and_uncertainties, strict=True)
    names = (*PROPERTIES, "emissivity")
    return Material(**dict(zip(names, values, strict=True)), uncertainty=dict(zip(names, uncertainties, strict=True)))


_PLASTIC = (0.9, 0.05)  # a thin film is partly transparent, and emits less


MATERIALS = {
    # 80 g/m² in 0.1 mm. ForestBioFacts, Paper physics: 82 % fibre wall and 18 % calcium carbonate; the wall's k.
    "paper": _material((800, 100), (1340, 90), (0.16, 0.08), (0.9, 0.05)),
    # R. J. Crawford, Plastics Engineering, table 1.8.
    "pet": _material((1360, 30), (1000, 150), (0.2, 0.05), _PLASTIC),
    # EN 12524, but for the density of HDPE, which is the middle of its usual range.
    "pmma": _material((1180, 12), (1500, 75), (0.18, 0.015), _PLASTIC),
    "hdpe": _material((958, 8), (1800, 150), (0.5, 0.06), _PLASTIC),
    "pp": _material((910, 8), (1800, 130), (0.22, 0.04), _PLASTIC),
    "ps": _material((1050, 8), (1300, 80), (0.16, 0.025), _PLASTIC),
    "pc": _material((1200, 10), (1200, 60), (0.2, 0.02), _PLASTIC),
    # DuPont, Kapton HN data sheet. Its conductivity is through the film; along it, heat goes more easily.
    "polyimide": _material((1420, 15), (1090, 60), (0.12, 0.06), _PLASTIC),
    # GitHub frkatona/FLIR-Thermal_CS-temp-plotter, for a cured elastomer.
    "pdms": _material((1030, 35), (1460, 100), (0.2, 0.04), _PLASTIC),
    # ASHRAE Handbook, Fundamentals (2013): soda-lime float glass.
    "glass": _material((2500, 25), (840, 55), (1.0, 0.07), (0.9, 0.04)),
    # EN 12524.
    "fused-silica": _material((2200, 6), (750, 20), (1.4, 0.04), (0.9, 0.06)),
    "copper": _material((8900, 45), (380, 7), (380, 20), (0.03, 0.02)),
    # Incropera and DeWitt, Fundamentals of Heat and Mass Transfer (2002), at 300 K: AISI 304, and the pure metal.
    # The densities are from EN 12524, and from the lattice.
    "stainless-steel": _material((7900, 60), (477, 20), (14.9, 1.0), (0.16, 0.08)),
    "aluminium": _material((2700, 20), (903, 12), (237, 15), (0.05, 0.03)),
    # Coatings differ widely with the product and with how it is applied.
    # docs/reference/materials.md gives the basis of these.
    "black-paint": _material((1200, 200), (1250, 250), (0.35, 0.15), (0.95, 0.03)),
    "graphite-spray": _material((1100, 350), (800, 150), (1.2, 0.8), (0.8, 0.1)),
}


_ALIASES = {"aluminum": "aluminium", "acrylic": "pmma", "kapton": "polyimide", "paint": "black-paint"}


def material(name: str) -> Material:
    """Return the typical properties of a built-in material near 22 °C.

    Parameters
    ----------
    name : str
        A name from docs/reference/materials.md, such as ``"paper"``, ``"pmma"`` or ``"stainless-steel"``.

    Returns
    -------
    Material
        Its density, specific heat, conductivity and emissivity in SI, with their standard uncertainties.

    Notes
    -----
    These are handbook values for a class of material, and hold within some 30 K of room temperature. The uncertainties
    allow for the differences between grades.

    References
    ----------
    docs/reference/materials.md gives the source of each value.

    Examples
    --------
    >>> steel = material("stainless-steel")
    >>> steel.conductivity, steel.uncertainty["conductivity"]
    (14.9, 1.0)
    """
    one_of("The material", library_name(name), MATERIALS)
    return MATERIALS[library_name(name)]


def library_name(name: object) -> str:
    """Return a material's name as the library spells it."""
    spelling = "-".join(str(name).lower().replace("_", " ").split())
    return _ALIASES.get(spelling, spelling)
