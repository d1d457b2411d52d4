"""Lock-in maps from files: a vendor's two exports, or one file that holds both."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from irthermo._core.arrays import Array
from irthermo._core.errors import ConfigError, InputError
from irthermo._core.files import reading
from irthermo._core.unset import first_given, given
from irthermo._io.formats.detection import open_reader
from irthermo._io.formats.reader import Reader
from irthermo._io.settings import RecordingSettings, known_unit
from irthermo._schema.keys import with_values

_AMPLITUDE, _PHASE = r"(?i:amp(?:l(?:itude)?)?)(?![a-z])", r"(?i:phase|phi|pha?)(?![a-z])"
_KELVIN_PER_UNIT = {"K": 1.0, "degC": 1.0, "degF": 5 / 9, "cK": 0.01, "mK": 1e-3}
# An export from the same measurement has the same values of these.
_IDENTIFYING = ("LIT.LockInFrequency", "Params.TimeStamp")


def holds_maps(data: object) -> bool:
    """Return whether the data that a model's ``observe`` is given are lock-in maps."""
    return isinstance(data, xr.Dataset) and all(
        name in data and data[name].ndim == 2 for name in ("amplitude", "phase")
    )


def kelvin_per_unit(amplitude: xr.DataArray) -> float | None:
    """Return the size of a map's unit, or None if it has no unit of temperature."""
    spelt = str(amplitude.attrs.get("units", "")).strip()
    return _KELVIN_PER_UNIT.get(spelt if spelt == "mK" else known_unit(spelt) or "")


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


def phase_named_like(amplitude: Path) -> Path | None:
    """Return the file whose name differs only in saying phase for amplitude, if there is one."""
    if not (word := _last_match(_AMPLITUDE, amplitude.stem)):
        return None
    return next(filter(None, (_sibling(amplitude, word, other) for other in ("phase", "phi", "pha", "ph"))), None)


def _phase_beside(amplitude: Path, stated: Path) -> Path:
    """Return the phase map for this amplitude map, which in a batch is not the one that the experiment names."""
    own, word = (
        _last_match(pattern, path.stem) or _last_match("[A-Za-z]+", path.stem)
        for pattern, path in ((_AMPLITUDE, amplitude), (_PHASE, stated))
    )
    if not (own and word) or own[0].lower() == word[0].lower():
        return stated
    endings = (amplitude.suffix, stated.suffix)
    if partner := next(filter(None, (_sibling(amplitude, own, word[0], ending) for ending in endings)), None):
        return partner
    if partner := phase_named_like(amplitude):
        return partner
    words = (own[0], "amp", "ampl", "amplitude")
    other = next(filter(None, (_sibling(stated, word, text, ending) for text in words for ending in endings)), None)
    if other and other.name.lower() != amplitude.name.lower():
        raise InputError(
            f"{amplitude}: recording.phase seems to belong to {other.name}, and no file is named like this one. "
            "Name this run's own phase map."
        )
    return stated


def _last_match(pattern: str, text: str) -> re.Match[str] | None:
    return next(reversed(list(re.finditer(pattern, text))), None)


def _sibling(path: Path, word: re.Match[str], other: str, suffix: str | None = None) -> Path | None:
    """Return the file whose name has another word in place of this one, in any letter case."""
    name = f"{path.stem[: word.start()]}{other}{path.stem[word.end() :]}{suffix or path.suffix}"
    with reading(path.parent):
        found = [item for item in path.parent.iterdir() if item.name.lower() == name.lower()]
    return min(
        found,
        key=lambda item: (item.name != name, item.stem[: word.start()] != path.stem[: word.start()]),
        default=None,
    )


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
