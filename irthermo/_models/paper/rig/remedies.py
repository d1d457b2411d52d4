"""The options that may explain a misfit of the laser spot."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from irthermo._core.arrays import Array
from irthermo._core.unset import given
from irthermo._measurement.frames.spot import LocatedSpot
from irthermo._models.paper.measuring.observation import SpotObservation, TransientObservation
from irthermo._models.paper.measuring.recording import RingObservation
from irthermo._models.paper.parameters import spot_parameters
from irthermo._models.paper.rig.checks import found_glare, is_far_from_stated
from irthermo._models.paper.schema import PaperConfig
from irthermo.modeling._observation import Remedy


def remedies(config: PaperConfig, observation: SpotObservation, share: float) -> Iterator[Remedy]:
    spot = spot_parameters(config, observation.times[-1])
    if config.fit.rig == "ideal" and not config.unlit:
        yield Remedy("a flaw of the laser or the lens", {"fit.rig": "auto"}, is_indicated=True)
    if isinstance(observation, RingObservation) and observation.located and not config.laser.is_line:
        yield from _second_spot(config, observation.located, spot.beam_radius)
    if "laser.on" in observation.found:
        yield from _false_pulse(config, observation.times)
    if not (given(config.sample.radius) or given(config.sample.conductivity_across)):
        yield from _small_sample(observation, spot.beam_radius, share)
    if config.surroundings.air_conduction and not given(config.surroundings.gap):
        for gap in (2e-3, 6e-3, 0.015):
            yield Remedy("a wall or a table behind the sample", {"surroundings.gap": gap}, ["surroundings.gap"])
    may_be_moist = config.sample.conductivity < 1 and not (config.surroundings.vacuum or spot.sorption)
    if may_be_moist:
        settings = {"surroundings.humidity": 0.5, "sample.sorption_slope": 0.1, "sample.sorption_time": 60}
        yield Remedy("water that the sample gives off as it warms", settings, ["surroundings.humidity"])
    if config.unlit:
        return
    if isinstance(observation, TransientObservation):
        yield from _timing(config, observation)
    if not (config.laser.measured or config.laser.is_line):
        other = "tophat" if config.laser.profile == "gaussian" else "gaussian"
        yield Remedy(
            "another shape of the beam", {"laser.profile": other}, is_indicated=is_far_from_stated(observation)
        )
    if config.sample.through_thickness:
        # The back of a plate warms late, as if the source were slow or its glare negative.
        is_slow = spot.rise_time > 0.05 * spot.crossing_time > 0.1 or found_glare(observation) < -0.15
        side = "back" if config.recording.camera_side == "front" else "front"
        yield Remedy(
            "a camera on the other side", {"recording.camera_side": side}, is_indicated=is_slow and side == "back"
        )
    if config.sample.through_thickness and not (given(spot.absorption_coefficient) or spot.front_layer):
        key = "sample.absorption_coefficient"
        yield Remedy("light that enters the sample", {key: 4 / min(spot.depth, spot.beam_radius)}, [key])


def _timing(config: PaperConfig, observation: SpotObservation) -> Iterator[Remedy]:
    laser, span = config.laser, np.ptp(observation.times)
    if laser.wave and not (config.has("laser.on_fraction") or config.has("laser.power_history")):
        other = "sine" if laser.waveform == "square" else "square"
        yield Remedy("another waveform", {"laser.waveform": other})
    if not config.has("laser.rise_time"):
        for time in span * np.array([0.005, 0.05]):
            yield Remedy(
                "a source that is not a step, but rises slowly", {"laser.rise_time": time}, ["laser.rise_time"]
            )
    if "laser.on" not in observation.found and all(item.key != "laser.delay" for item in observation.free):
        for delay in laser.delay + span * np.array([-0.01, -0.003, 0.003, 0.01]):
            yield Remedy("a delay between the laser's clock and the camera's", {"laser.delay": delay}, ["laser.delay"])


def _false_pulse(config: PaperConfig, times: Array) -> Iterator[Remedy]:
    """Yield the times to leave out, if a short pulse or pause that was found may be something that passed the view."""
    switches = np.ravel(config.laser.on or ())
    if not 4 <= len(switches) <= 6:
        return
    shortest = np.diff(switches).argmin()
    first, last = switches[shortest : shortest + 2]
    if last - first < 0.08 * np.ptp(times):
        margin = max(2 * np.median(np.diff(times)), (last - first) / 2)
        stretch = float(f"{first - margin:.4g}"), float(f"{last + margin:.4g}")
        cause = f"an obstruction near {np.mean(stretch):.4g} s, which passed for a switch of the laser"
        yield Remedy(cause, {"fit.window.exclude": (*config.fit.window.exclude, stretch)}, is_indicated=True)


def _small_sample(observation: SpotObservation, beam_radius: float, share: float) -> Iterator[Remedy]:
    def free(radius: float, is_indicated: bool = False) -> Remedy:
        cause = "a sample so small that its edge warms"
        return Remedy(cause, {"sample.radius": radius}, ["sample.radius"], is_indicated)

    def held(radius: float, is_indicated: bool = False) -> Remedy:
        cause = "a small sample in a holder that cools its edge"
        return Remedy(cause, {"sample.radius": radius, "sample.edge": "clamped"}, ["sample.radius"], is_indicated)

    # An edge within the view leaves a large pattern, and shows where the rise ends.
    if share > 0.01 and isinstance(observation, RingObservation) and (end := _end_of_rise(observation)):
        radius, is_abrupt = end
        yield free(radius, True) if is_abrupt else held(radius, True)
    outer = max(observation.outer_radius, 2 * beam_radius)
    yield from map(free, outer * np.array([1.1, 1.8]))
    yield from map(held, np.geomspace(3 * beam_radius, 1.5 * outer, 4))


def _end_of_rise(observation: RingObservation) -> tuple[float, bool] | None:
    """Return the radius beyond which nothing warms, if the rise ends with a step or a kink; and whether with a step."""
    values, radii = observation.readings.values, observation.readings.measured["radius"].to_numpy()
    # The mean over a few times keeps the smooth part of each trace, and little of its noise.
    parts = np.array_split(values - values[:, -1:], min(8, len(values)))
    swings = np.ptp([part.mean(axis=0) for part in parts], axis=0)
    floor = max(0.005 * swings.max(), 3 * np.median(swings[-max(2, len(swings) // 8) :]))
    last = int(np.flatnonzero(swings > floor).max(initial=0))
    if last < 6 or last > 0.85 * len(radii) or swings[int(0.75 * last)] < 0.05 * swings.max():
        return None
    inner, outer = swings[last - 4] - swings[last - 2], swings[last - 2] - swings[last + 1]
    is_abrupt = bool(outer > 4 * inner)
    return float(radii[last] + (0 if is_abrupt else radii[last + 1] - radii[last])), is_abrupt


def _second_spot(config: PaperConfig, located: LocatedSpot, beam_radius: float) -> Iterator[Remedy]:
    """Yield the region to leave out, if a patch beside the spot changes far more than the rest of its ring."""
    blocks, distance = located.statistics.blocks, np.abs(located.offsets)
    usable, ring = located.usable, distance.astype(int)
    changes = np.array([part.mean(axis=0) for part in np.array_split(blocks, min(6, len(blocks)))])
    changes -= np.median(changes[:, usable], axis=1)[:, None, None]
    order = np.argsort(ring[usable])
    rings = np.split(np.flatnonzero(usable)[order], np.flatnonzero(np.diff(ring[usable][order])) + 1)
    middles = [distance.flat[members].mean() for members in rings]
    medians = [np.median(changes.reshape(len(changes), -1)[:, members], axis=1) for members in rings]
    round_parts = [np.interp(distance, middles, profile) for profile in np.transpose(medians)]
    uneven = np.ptp(ndimage.gaussian_filter(np.where(usable, changes - round_parts, 0), (0, 1.5, 1.5)), axis=0)
    peak, floor = np.unravel_index(uneven.argmax(), uneven.shape), np.median(uneven[usable])
    is_apart = distance[peak] * located.projection.pixel_size > 1.5 * beam_radius
    if not is_apart or uneven[peak] < max(8 * floor, 0.01 * np.ptp(round_parts, axis=0).max()):
        return
    patches = ndimage.label(uneven > max(3 * floor, 0.02 * uneven[peak]))[0]
    # Beyond the patch's own reach, the rest of an affected ring also stands out from its median.
    rows, columns = np.indices(uneven.shape)
    near = (patches == patches[peak]) & (np.hypot(rows - peak[0], columns - peak[1]) < distance[peak] * 0.75)
    box = tuple(
        (int(axis[near].min() + corner), int(axis[near].max() + corner))
        for axis, corner in zip((rows, columns), located.selected.corner, strict=True)
    )
    row, column = np.add(peak, located.selected.corner)
    cause = f"a second hot spot or a reflection near row {row} and column {column}"
    yield Remedy(cause, {"recording.exclude": (*config.recording.exclude, box)}, is_indicated=True)
