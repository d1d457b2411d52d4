"""Lock-in maps from files: a vendor's two exports, or one file that holds both."""

import os
import re
from pathlib import Path

import numpy as np
import xarray as xr

from irthermo._core.arrays import Array
from irthermo._core.errors import ConfigError, InputError
from irthermo._core.unset import first_given, given
from irthermo._io.formats.detection import open_reader
from irthermo._io.formats.reader import Reader
from irthermo._io.settings import RecordingSettings
from irthermo._schema.keys import with_values

_AMPLITUDE, _PHASE = r"(?i)(?<![a-z])amp(?:l(?:itude)?)?(?![a-z])", r"(?i)(?<![a-z])(?:phase|phi|pha?)(?![a-z])"
# An export from the same measurement has the same values of these.
_IDENTIFYING = ("LIT.LockInFrequency", "Params.TimeStamp")


def read_maps(amplitude: Reader, settings: RecordingSettings) -> xr.Dataset:
    """Return ``amplitude`` and ``phase`` as they are stored, with any units and frequency that the files state."""
    assert amplitude.path
    if amplitude.map_names:
        own = with_values(settings, {"dataset": amplitude.map_names[1]})
        phase = open_reader(amplitude.path, own)
    else:
        assert settings.phase
        phase = open_reader(_phase_beside(amplitude.path, settings.phase), with_values(settings, {"dataset": None}))
    _check_pair(amplitude, phase)
    scale = settings.scale if settings.states("scale") else amplitude.scale
    maps = {
        "amplitude": (_map_of(amplitude) * scale + amplitude.offset, settings.unit or amplitude.unit_text),
        "phase": (_map_of(phase) * phase.scale + phase.offset, phase.unit_text),
    }
    dataset = xr.Dataset({name: (("row", "column"), values, {"units": unit}) for name, (values, unit) in maps.items()})
    if given(frequency := first_given(amplitude.frequency, phase.frequency)) and frequency > 0:
        dataset.attrs["frequency"] = frequency
    dataset.encoding = {"source": amplitude.name, "paths": list(dict.fromkeys([*amplitude.paths, *phase.paths]))}
    return dataset


def _phase_beside(amplitude: Path, stated: Path) -> Path:
    """Return the phase map for this amplitude map, which in a batch is not the one that the experiment names."""
    word, own = re.findall(_PHASE, stated.name)[-1:], list(re.finditer(_AMPLITUDE, amplitude.name))[-1:]
    if not (word and own):
        return stated
    start, stop = own[0].span()
    partner = amplitude.with_name(amplitude.name[:start] + word[0] + amplitude.name[stop:])
    if os.path.exists(partner):  # noqa: PTH110 - it never raises
        return partner
    start, stop = list(re.finditer(_PHASE, stated.name))[-1].span()
    if (other := stated.with_name(stated.name[:start] + own[0][0] + stated.name[stop:])).exists():
        raise InputError(
            f"{amplitude}: recording.phase seems to belong to {other.name}, and there is no {partner.name}. "
            "Name this run's own phase map."
        )
    return stated


def _check_pair(amplitude: Reader, phase: Reader) -> None:
    if amplitude.path and phase.path and amplitude.path.samefile(phase.path) and not amplitude.map_names:
        raise ConfigError("recording.path and recording.phase name the same map. Name the amplitude and the phase.")
    if re.search(r"(?i)ph?ase|^(°|deg|rad)", amplitude.other_quantity) or "mpl" in phase.other_quantity.lower():
        raise ConfigError(
            f"the headers of {amplitude.name} and {phase.name} do not say amplitude and phase, in that order. "
            "Name the amplitude in recording.path, and the phase in recording.phase."
        )
    for reader in (amplitude, phase):
        if reader.shape[0] > 1:
            raise reader.refusal(
                f"it has {reader.shape[0]} frames, and a lock-in map is one picture. "
                "To fit a recording's frames, leave recording.phase out."
            )
    if amplitude.shape != phase.shape:
        raise phase.refusal(
            "it has {} x {} pixels, and the amplitude map {} has {} x {}. Export both maps in the same size.".format(
                *phase.shape[1:], amplitude.name, *amplitude.shape[1:]
            )
        )
    first, second = dict(amplitude.stored), dict(phase.stored)
    for name in _IDENTIFYING:
        if name in first and name in second and first[name] != second[name]:
            raise phase.refusal(
                f"its {name} is {second[name]}, and that of {amplitude.name} is {first[name]}. "
                "Name the two maps of one measurement."
            )


def _map_of(reader: Reader) -> Array:
    return np.asarray(reader.first[0], float)
