"""Whether the pixels are small enough for a wave."""

import math

from irthermo._core.errors import FitError, Notice

_LEAST_PIXELS, _ENOUGH_PIXELS = 1.0, 2.0  # in a diffusion length


def check_resolved(source: str, diffusivity: float, frequency: float, pixel_size: float) -> list[Notice]:
    """Refuse a wave that fades within a pixel, and warn of one that does so within two.

    Parameters
    ----------
    source : str
        The name of the data, for the message.
    diffusivity, frequency, pixel_size : float
        In SI. The wave falls to 1/e over its diffusion length, √(D / (π f)).
    """
    pixels = math.sqrt(diffusivity / (math.pi * frequency)) / pixel_size
    if pixels >= _ENOUGH_PIXELS:
        return []
    remedy = "Lower the frequency, or use a closer lens. Check recording.pixel_size too."
    if pixels < _LEAST_PIXELS:
        raise FitError(
            f"{source}: the wave is too short for the camera. At {frequency:.4g} Hz its diffusion length is under one "
            f"pixel of {1e3 * pixel_size:.3g} mm, and it should span three or more. {remedy}",
            "not-identifiable",
        )
    message = (
        f"{source}: the wave is short for the camera. Its diffusion length is only {pixels:.1f} pixels, so the blur of "
        f"the lens can bias the result. {remedy}"
    )
    return [Notice("not-identifiable", message)]
