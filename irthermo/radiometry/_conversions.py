"""Conversions between counts, radiance and temperature, for arrays."""

import math

import numpy as np
from numpy.typing import ArrayLike

from irthermo._core.arguments import in_range, increasing, positive
from irthermo._core.arrays import Array
from irthermo._core.constants import ROOM_TEMPERATURE
from irthermo.radiometry._curves import Band, CameraCurve, Planck
from irthermo.radiometry._scene import Scene

_FIRST_RADIATION_CONSTANT = 1.191042972e-16  # 2 h c² [W m²/sr]


def counts_to_temperature(
    counts: ArrayLike,
    curve: Planck,
    *,
    emissivity: float = 1.0,
    reflected_temperature: float = ROOM_TEMPERATURE,
    transmission: float = 1.0,
    air_temperature: float = ROOM_TEMPERATURE,
) -> Array:
    """Return the temperature of a surface from a camera's counts.

    Parameters
    ----------
    counts : array_like
        The camera's readings, after any non-uniformity correction.
    curve : Planck
        The camera's curve, S(T).
    emissivity : float
        The surface's emissivity ε in the camera's band, above 0 and up to 1.
    reflected_temperature : float
        The temperature Tr of the surroundings that the surface reflects [K].
    transmission : float
        The transmission τ of the air on the way, such as ``air_transmission`` gives.
    air_temperature : float
        The temperature Ta of that air [K].

    Returns
    -------
    ndarray
        The temperature T [K]. It is NaN where no temperature gives those counts.

    Notes
    -----
    This solves counts = τ (ε S(T) + (1 − ε) S(Tr)) + (1 − τ) S(Ta). It holds for an opaque surface that is gray in the
    camera's band, within the range over which the curve was calibrated.

    References
    ----------
    W. Minkina and S. Dudzik, Infrared Thermography: Errors and Uncertainties (2009).

    Examples
    --------
    >>> curve = Planck(r1=16000, r2=0.012, b=1430, f=1, o=-3000)
    >>> round(float(counts_to_temperature(18000, curve, emissivity=0.9)), 1)
    320.3
    """
    return _scene(curve, emissivity, reflected_temperature, transmission, air_temperature).temperature(
        np.asarray(counts, float)
    )


def temperature_to_counts(
    temperature: ArrayLike,
    curve: Planck,
    *,
    emissivity: float = 1.0,
    reflected_temperature: float = ROOM_TEMPERATURE,
    transmission: float = 1.0,
    air_temperature: float = ROOM_TEMPERATURE,
) -> Array:
    """Return the counts that a camera would read of a surface.

    Parameters
    ----------
    temperature : array_like
        The surface's temperature T [K].
    curve, emissivity, reflected_temperature, transmission, air_temperature
        As in ``counts_to_temperature``, of which this is the inverse.

    Returns
    -------
    ndarray
        The counts, neither rounded nor clipped.

    Notes
    -----
    counts = τ (ε S(T) + (1 − ε) S(Tr)) + (1 − τ) S(Ta), for an opaque surface that is gray in the camera's band.

    References
    ----------
    W. Minkina and S. Dudzik, Infrared Thermography: Errors and Uncertainties (2009).

    Examples
    --------
    >>> round(float(temperature_to_counts(300, Planck(r1=16000, r2=0.012, b=1430, f=1, o=-3000))))
    14442
    """
    return _scene(curve, emissivity, reflected_temperature, transmission, air_temperature).counts(_kelvin(temperature))


def correct_emissivity(
    temperature: ArrayLike,
    band: tuple[float, float],
    emissivity: float,
    *,
    reflected_temperature: float = ROOM_TEMPERATURE,
    export_emissivity: float = 1.0,
) -> Array:
    """Return the true temperature of a surface that was exported with another emissivity.

    Parameters
    ----------
    temperature : array_like
        The exported temperature Te [K], from 60 to 10,000 K.
    band : (float, float)
        The camera's shortest and longest wavelength [m].
    emissivity : float
        The surface's true emissivity ε in that band, above 0 and up to 1.
    reflected_temperature : float
        The temperature Tr of the surroundings that the surface reflects [K].
    export_emissivity : float
        The emissivity εe with which the temperatures were exported.

    Returns
    -------
    ndarray
        The temperature T [K]. It is NaN where the reflection alone would be brighter than the reading.

    Notes
    -----
    This solves ε L(T) + (1 − ε) L(Tr) = εe L(Te) + (1 − εe) L(Tr), where L is ``band_radiance``. The camera is taken to
    respond evenly across its band, so its own curve and counts are better where they are to be had.

    References
    ----------
    W. Minkina and S. Dudzik, Infrared Thermography: Errors and Uncertainties (2009).

    Examples
    --------
    >>> round(float(correct_emissivity(320, (8e-6, 14e-6), 0.9)), 1)
    322.6
    """
    exported, true = (_scene(_band(band), value, reflected_temperature) for value in (export_emissivity, emissivity))
    return true.temperature(exported.counts(_kelvin(temperature)))


def band_radiance(temperature: ArrayLike, band: tuple[float, float]) -> Array:
    """Return the radiance of a blackbody between two wavelengths.

    Parameters
    ----------
    temperature : array_like
        The blackbody's temperature T [K], from 60 to 10,000 K.
    band : (float, float)
        The shortest and the longest wavelength [m], from 0.5 to 100 µm.

    Returns
    -------
    ndarray
        The radiance [W/(m² sr)].

    Notes
    -----
    L = ∫ 2 h c² λ⁻⁵ / (exp(h c / (λ k T)) − 1) dλ over the band.

    References
    ----------
    M. Planck, Ann. Phys. 309 (1901) 553, with the constants of the SI.

    Examples
    --------
    >>> round(float(band_radiance(300, (8e-6, 14e-6))), 1)
    54.9
    """
    signal = _band(band).counts(_kelvin(temperature))
    # The signal is a quadrature of (10 µm / λ)⁴ over the logarithm of λ, with weights that sum to 2.
    return np.asarray(signal * _FIRST_RADIATION_CONSTANT / 1e-5**4 * math.log(band[1] / band[0]) / 2)


def air_transmission(distance: float, *, air_temperature: float = ROOM_TEMPERATURE, humidity: float = 0.5) -> float:
    """Return the transmission of a path of air, for a long-wave camera.

    Parameters
    ----------
    distance : float
        The length d of the path [m], up to 500 m.
    air_temperature : float
        The air's temperature [K], from 243 to 328 K.
    humidity : float
        The relative humidity, from 0 to 1.

    Returns
    -------
    float
        The transmission, from 0 to 1.

    Notes
    -----
    τ = X exp(−√d (α₁ + β₁ √w)) + (1 − X) exp(−√d (α₂ + β₂ √w)), where w is the air's water in g/m³. This is FLIR's
    model, with the constants that most of its 8 to 14 µm cameras store.

    References
    ----------
    W. Minkina and S. Dudzik, Infrared Thermography: Errors and Uncertainties (2009).

    Examples
    --------
    >>> round(air_transmission(1.0), 3)
    0.994
    """
    in_range("distance", distance, 0, 500, "m")
    in_range("air_temperature", air_temperature, 243, 328, "K")
    in_range("humidity", humidity, 0, 1)
    scene = Scene(Band(8e-6, 14e-6), distance=distance, air_temperature=air_temperature, humidity=humidity)
    remedy = "The model does not hold for so long a path of such humid air."
    return float(in_range("The transmission", scene.air_transmission, 0, remedy=remedy))


def _scene(
    curve: CameraCurve, emissivity: float, reflected: float, transmission: float = 1.0, air: float = ROOM_TEMPERATURE
) -> Scene:
    for name, share in (("emissivity", emissivity), ("transmission", transmission)):
        in_range(name, positive(name, share), 0, 1)
    in_range("The temperature of the surroundings", (reflected, air), 60, 1e4, "K")
    return Scene(curve, emissivity, reflected, air, entered_transmission=transmission)


def _band(band: tuple[float, float]) -> Band:
    return Band(*in_range("band", increasing("band", band), 5e-7, 1e-4, "m").tolist())


def _kelvin(temperature: ArrayLike) -> Array:
    """Check the temperatures of an image, in which a pixel may be NaN."""
    values = np.asarray(temperature, float)
    in_range("temperature", values[~np.isnan(values)], 60, 1e4, "K")
    return values
