"""The laser's schedule against the switches that a recording shows."""

from collections.abc import Sequence

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import FitError, KeyFault, Notice
from irthermo._imaging.switches import Switch

_MOST_FOUND_PULSES = 20


def found_pulses(switches: Sequence[Switch], times: Array) -> tuple[tuple[tuple[float, float], ...], list[str]]:
    """A start for ``laser.on``, and the keys of those of its times that a fit should refine."""
    step, span = times[1] - times[0], np.ptp(times)
    moments = [switch.time if np.isfinite(switch.doubt) else times[0] - step / 2 for switch in switches]
    if not switches[0].on:
        moments.insert(0, times[0] - span / 3)
    if len(moments) > 2 * _MOST_FOUND_PULSES:
        raise KeyFault(
            f"the recording shows over {_MOST_FOUND_PULSES} pulses, too many to find. State laser.period or laser.on."
        )
    keys = [f"laser.on.{index // 2}.{index % 2}" for index in range(len(moments))]
    if len(moments) % 2:  # still on at the end
        moments.append(times[-1])
    return tuple(zip(map(float, moments[::2]), map(float, moments[1::2]), strict=True)), keys


def check_seen_lit(pulses: Array, times: Array) -> None:
    """Refuse fitted pulses whose length is only a guess, since a shorter, stronger one would look the same.

    The rank of the Jacobian misses this, because such a fit ends with its switches on frames, where it has a kink.
    """
    margin = np.median(np.diff(times)) / 4
    lit = np.searchsorted(times, pulses[:, 1] - margin) - np.searchsorted(times, pulses[:, 0] + margin)
    if lit.max() < 2:
        raise FitError(
            "under two frames show the laser on, so the length of its pulse cannot be told from its strength. "
            "State laser.on, or record the heating with more frames.",
            "not-identifiable",
        )


def lateness(switches: Sequence[Switch], pulses: Array) -> list[tuple[Switch, float]]:
    """Each switch seen within the recording, and how long after the nearest stated one of its kind it came."""
    late = []
    for switch in switches:
        gaps = switch.time - pulses[:, 0 if switch.on else 1]
        if np.isfinite(switch.doubt):
            late.append((switch, float(min(gaps, key=abs, default=np.inf))))
    return late


def timing_notices(source: str, switches: Sequence[Switch], pulses: Array, times: Array) -> list[Notice]:
    for switch, gap in lateness(switches, pulses):
        frame = np.diff(times)[np.searchsorted(times[1:-1], switch.time)]
        if abs(gap) > frame + switch.doubt:
            message = (
                f"{source}: the laser is seen to go {'on' if switch.on else 'off'} at {switch.time:.4g} s, "
                "over a frame from any stated switch. Estimate laser.delay, or leave the schedule out."
            )
            return [Notice("timing", message)]
    return []
