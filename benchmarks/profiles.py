"""``radial_profiles`` on frames of 256 x 256 with the centre given, beside pyFAI. It needs the extra ``peers``."""

import numpy as np

import irthermo
from benchmarks.measuring import cpu_time

CENTER, PIXEL, DISTANCE = (120.3, 131.7), 1e-4, 1.0


def main():
    from pyFAI.detectors import Detector
    from pyFAI.integrator.azimuthal import AzimuthalIntegrator

    radii = np.hypot(*(np.indices((256, 256)) - np.reshape(CENTER, (2, 1, 1))))
    frames = (
        np.random.default_rng(0).normal(295 + 2 * np.exp(-((radii / 30) ** 2)), 0.025, (600, 256, 256)).astype("f4")
    )
    # pyFAI counts from a pixel's corner.
    row, column = (np.array(CENTER) + 0.5) * PIXEL
    integrator = AzimuthalIntegrator(DISTANCE, row, column, detector=Detector(PIXEL, PIXEL, max_shape=(256, 256)))
    options = {
        "unit": "r_m",
        "radial_range": (0, 128 * PIXEL),
        "correctSolidAngle": False,
        "method": ("no", "csr", "cython"),
    }

    def peer():
        return np.array([integrator.integrate1d(frame, 128, **options).intensity for frame in frames])

    def ours():
        return irthermo.radial_profiles(frames, PIXEL, center=CENTER)["temperature"].to_numpy()

    runs = np.array([(cpu_time(ours, 1), cpu_time(peer, 1)) for _ in range(5)])
    (mine, theirs), ratio = np.median(runs, axis=0), np.median(runs[:, 1] / runs[:, 0])
    print(
        f"radial_profiles: {ratio:.1f} times as fast as pyFAI, the median of five runs ({len(frames) / mine:,.0f} and "
        f"{len(frames) / theirs:,.0f} frames/s); they differ by at most {1e3 * np.abs(ours() - peer()).max():.2f} mK"
    )


if __name__ == "__main__":
    main()
