"""A recording that has not been made yet: its frames, and what a fit would take from them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from irthermo._config.common import MOST_OUTPUT_POINTS, output_points
from irthermo._config.unknowns import Unknown, require
from irthermo._core.arrays import Array
from irthermo._core.errors import ConfigError, Notice
from irthermo._core.unset import first_given, given
from irthermo._io.formats.reader import ArrayReader
from irthermo._measurement.corrections import CorrectedReadings
from irthermo._measurement.frames.radial_profiles import SECTORS, labelled
from irthermo._measurement.frames.region import projection_of, region_of
from irthermo._measurement.frames.scene import seen_by
from irthermo._measurement.frames.spot import check_room
from irthermo._models.paper.lock_in.corrections import with_wave_corrections
from irthermo._models.paper.lock_in.planning import planned_wave, plans_lock_in
from irthermo._models.paper.measuring.profiles import outer_ring_stays_cool, usable_profiles
from irthermo._models.paper.measuring.recording import RingObservation
from irthermo._models.paper.measuring.sampling import Sampling, blur_of
from irthermo._models.paper.measuring.start import has_grain, with_refined_keys
from irthermo._models.paper.parameters import laser_changes, needed_keys, seen_face, spot_parameters
from irthermo._models.paper.rig.corrections import with_corrections
from irthermo._models.paper.rig.glare import seen_power
from irthermo._models.paper.rig.simulated import with_flaws
from irthermo._models.paper.schema import Flaws, PaperConfig
from irthermo._models.paper.validation import check_keys
from irthermo._schema.keys import with_values
from irthermo.imaging._rings import PixelRings
from irthermo.modeling._observation import Observation
from irthermo.physics._spot.field import Places
from irthermo.physics._spot.parameters import SpotParameters
from irthermo.physics._spot.solver import MOST_HARMONICS, irradiance, solve, solve_coarse


@dataclass(frozen=True)
class _Camera:
    times: Array
    center: tuple[float, float]
    offsets: Array  # of each pixel from the centre, as in ``Projection``
    pixel_size: float


def _camera(config: PaperConfig) -> _Camera:
    check_keys(config, ())
    settings = config.recording
    require(config, needed_keys(config), " to plan a recording")
    if isinstance(settings.times, tuple):
        times = np.array(settings.times)
    else:
        require(config, ["simulation.duration"], " to plan a recording")
        duration = config.simulation.duration
        step = first_given(1 / settings.frame_rate, config.simulation.step, duration / 600)
        if given(settings.frame_rate) and duration / step > MOST_OUTPUT_POINTS:
            raise ConfigError(
                f"recording.frame_rate gives {duration / step:.3g} frames in simulation.duration, and the limit is "
                f"{MOST_OUTPUT_POINTS:,}. Lower one of them."
            )
        times = output_points(max(1, np.floor(duration / step + 1e-6)) * step, step)
    view, (rows, columns) = projection_of(settings), settings.shape
    center = settings.center or ((rows - 1) / 2, (columns - 1) / 2)
    offsets = view.offsets(settings.shape, center)  # a line runs from the top of the frame to its bottom
    return _Camera(times + settings.start, center, offsets.real if config.laser.is_line else offsets, view.pixel_size)


def recorded(config: PaperConfig) -> tuple[Array, Iterator[Array]]:
    camera = _camera(config)
    flaws, end, blur = config.simulation.flaws, camera.times[-1], blur_of(camera.pixel_size)
    spot = with_flaws(spot_parameters(config, end), flaws, camera.pixel_size, end)
    field = solve(spot, camera.times, blur=blur)
    radii, angles = np.abs(camera.offsets).ravel() * camera.pixel_size, np.angle(camera.offsets).ravel()
    sampler = field.sampler(Places.points(radii, angles, field.rise.shape[2]))
    # Beyond a disc the camera sees the surroundings.
    covered = np.clip(0.5 + (spot.sheet_radius - radii) / camera.pixel_size, 0, 1)
    seen, glare = field.rise[:, seen_face(config)], np.zeros(len(radii))
    if flaws.glare:
        beam = irradiance(spot, blur=blur).at(Places.rings(radii), 0)[0]
        glare = flaws.glare * seen[:, 0].max() * beam / beam.max()
    pairs = zip(seen, seen_power(spot, camera.times), strict=True)
    rises = (covered * (sampler @ rise.ravel() + power * glare) for rise, power in pairs)
    return camera.times, (spot.rest_temperature + rise.reshape(camera.offsets.shape) for rise in rises)


def planned(config: PaperConfig, unknowns: Sequence[Unknown]) -> Observation:
    camera, settings, keys = _camera(config), config.recording, [item.key for item in unknowns]
    check_keys(config, keys)
    if not isinstance(settings.noise, float):
        raise ConfigError('recording.noise: a laser spot is planned for a camera. Give the noise of a pixel: "25 mK".')
    spot, face, grainy = spot_parameters(config, camera.times[-1]), seen_face(config), has_grain(config, keys)
    (top, left), usable = region_of(settings, settings.shape)
    check_room(usable)
    offsets = camera.offsets[top : top + usable.shape[0], left : left + usable.shape[1]]
    clipped = usable & (given(settings.saturation) and _highest(spot, camera, offsets, face) >= settings.saturation)
    warning = f"{clipped.sum()} pixels would reach recording.saturation, and be left out. Plan for less power."
    rings = PixelRings(usable & ~clipped, offsets, SECTORS if grainy else 1)
    blank = np.zeros((len(camera.times), len(rings.pixels)))
    profiles = labelled(rings, blank, camera.times, camera.pixel_size, np.array(camera.center), MOST_HARMONICS)
    has_flaws = config.simulation.flaws.model_dump() != Flaws().model_dump()
    is_corrected = config.fit.rig == "free" or (config.fit.rig == "auto" and has_flaws)
    if plans_lock_in(config, camera.times):
        wave = planned_wave(config, unknowns, profiles, camera.times)
        return with_wave_corrections(with_values(config, wave.start), wave, None) if is_corrected else wave
    profiles = usable_profiles(config, profiles, "The planned recording", keys)
    sampling = Sampling(profiles, laser_changes(config.laser, camera.times[-1]), np.array([]), face, settings.noise)

    # A laser with no schedule is on from time 0, and a fit has to find that.
    schedule = {} if config.laser.scheduled else {"laser.on": ((0.0, float(camera.times[-1])),)}
    # Counts bring the camera's emissivity into the budget.
    counts = ArrayReader(np.zeros((len(camera.times), 1, 1), np.uint16))
    recording = seen_by(with_values(config, {"recording.unit": "counts"}), counts) if settings.calibration else None
    free = with_refined_keys(config, unknowns)
    refined = [item.key for item in free if item.key not in keys]
    observation = RingObservation(
        readings=sampling.readings,
        refined=[*refined, "laser.on.0.0"] if schedule else refined,
        warnings=[Notice("saturated", warning)] if clipped.any() else [],
        source="The planned recording",
        estimates=unknowns,
        free=free,
        stated=config,
        sampling=sampling,
        sample_level=spot.rest_temperature,
        recording=recording,
    )
    measured = sampling.readings.measured.copy(data=observation.predict(config))
    drift = outer_ring_stays_cool(measured.to_numpy()) if config.fit.drift is None else config.fit.drift
    start = schedule | {"fit.drift": drift, "laser.radius": spot.beam_radius}
    observation = replace(
        observation, readings=replace(sampling.readings, measured=measured, frame_offsets=drift), start=start
    )
    if config.unlit or not is_corrected:
        return observation
    truth = with_values(config, start)
    corrected = with_corrections(truth, observation, None)
    assert isinstance(corrected.readings, CorrectedReadings)
    return with_corrections(truth, corrected, 0 * corrected.readings.applied)  # as after the first step of a fit


def _highest(spot: SpotParameters, camera: _Camera, offsets: Array, face: int) -> Array:
    """Return roughly the highest temperature of each pixel [K]."""
    field = solve_coarse(spot, camera.times)
    rises = field.rise[:, face, 0].max(axis=0)
    return spot.rest_temperature + np.interp(np.abs(offsets) * camera.pixel_size, field.radii, rises)
