"""A table with one run in each row: the keys that differ, and labels."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from irthermo._config.experiment import Experiment, with_source
from irthermo._config.names import full_key
from irthermo._config.overrides import parse_value
from irthermo._core.errors import InputError, Notice, nearest, unlikely_setting
from irthermo._core.files import PathLike, fingerprint
from irthermo._schema.keys import fields_of, holds_path, leaves, without_indices
from irthermo._schema.sections import OverrideText, Section, Uncertain
from irthermo._schema.toml import unknown_key
from irthermo._tables.column import Column
from irthermo._tables.headings import name_and_unit
from irthermo._tables.reading import read_table
from irthermo._workflows.loading import load_experiment

MOST_RUNS = 10_000


@dataclass(frozen=True)
class Row:
    file: str  # as it was written, if the row names one
    overrides: Mapping[str, Any]
    cells: Mapping[str, str] = field(default_factory=dict)  # by heading
    labels: Mapping[str, str] = field(default_factory=dict)
    place: str = ""


def with_runs(experiment: Any, data: Any, runs: PathLike | None) -> tuple[Any, list[Notice]]:
    """Return an experiment for each row of a table of runs, if there is one, and the warnings about that table."""
    if runs is None:
        return experiment, []
    first, *others = experiment if isinstance(experiment, list | tuple) else [experiment]
    if others or data is not None:
        raise InputError("--runs takes one experiment, and no --data. Name the files in its column recording.path.")
    loaded = load_experiment(first)
    loaded = replace(loaded, inputs=(*loaded.inputs, fingerprint(Path(runs))))
    rows = read_runs(Path(runs), type(loaded.config))
    return [loaded.varied(row.overrides, row.place) for row in rows], labels_like_keys(rows, type(loaded.config))


def refuse_clashes(experiment: Experiment, path: Path, settings: Iterable[str], swept: Iterable[str] = ()) -> None:
    """Refuse a column and an option that set the same key, since one of them would be lost."""
    schema, stated = type(experiment.config), dict(leaves(experiment.config))
    columns = [row.overrides.keys() for row in read_runs(path, schema)]
    with with_source(experiment.path):
        # --set still serves the rows that leave its key empty, and the "±" of those that state none.
        clashes = [
            f"--set {key}"
            for key in (full_key(name, schema) for name in settings)
            if all(key in row for row in columns) and not isinstance(stated.get(key), Uncertain)
        ] + [f"--sweep {name}" for name in swept if any(full_key(name, schema) in row for row in columns)]
    if clashes:
        raise InputError(f"{path}: a column sets the same key as {clashes[0]}. Keep the column or the option.")


def labels_like_keys(rows: Sequence[Row], schema: type[Section]) -> list[Notice]:
    """Return a warning for each label that may have been meant as a key."""
    keys, notices = fields_of(schema), []
    for heading in rows[0].labels:
        name, unit = name_and_unit(heading.lower())
        words = re.split(r"[\s._]+", name)
        meant = nearest(f"{words[0]}.{'_'.join(words[1:])}", keys, 0.92) if len(words) > 1 else None
        if unit and name != "radius" and (key := full_key("_".join(words), schema)) in keys:
            meant = key
        if meant and meant not in rows[0].overrides and meant not in getattr(schema, "only_to_simulate", ()):
            message = f"The column {heading} of the runs is only a label. To change the experiment, head it {meant}."
            notices.append(unlikely_setting(meant, message))
    return notices


def read_runs(path: Path, schema: type[Section]) -> list[Row]:
    tables = tuple(f"{name}." for name in schema.model_fields)
    columns = [
        column
        for column in read_table(path, lambda name: name.lower().startswith(tables))
        if column.name or any(column.cells)
    ]
    keys = [_key_of(column, schema) for column in columns]
    headings = [column.heading for column in columns]
    names = [key or heading.casefold() for key, heading in zip(keys, headings, strict=True)]
    for name, heading in zip(names, headings, strict=True):
        if not name or names.count(name) > 1:
            raise InputError(
                f"{path}: a column has {f'the heading {heading} again' if name else 'no heading'}. Give each its own."
            )
    if (misnamed := [name for name in ("file", "path", "recording") if name in names]) and "recording.path" not in keys:
        raise InputError(
            f"{path}: the column {misnamed[0]} would only be a label. Head the runs' files recording.path."
        )
    if not any(keys):
        raise InputError(f"{path}: no column is headed by a key, so no run differs. Add one, such as recording.path.")
    if not 0 < len(columns[0].cells) <= MOST_RUNS:
        raise InputError(
            f"{path}: it has {len(columns[0].cells):,} runs. Give from 1 to {MOST_RUNS:,}, one in each row."
        )
    rows = []
    for index, line in enumerate(columns[0].lines):
        cells = [column.cells[index] for column in columns]
        overrides = {
            key: _value(cell, column.unit, holds_path(fields_of(schema)[without_indices(key)]), path.absolute().parent)
            for key, cell, column in zip(keys, cells, columns, strict=True)
            if key and cell
        }
        if "recording.path" in keys and "recording.path" not in overrides:
            raise InputError(f"{path}, line {line}: recording.path is empty. Name the run's file, or remove the row.")
        labels = {heading: cell for heading, cell, key in zip(headings, cells, keys, strict=True) if not key}
        by_heading = dict(zip(headings, cells, strict=True))
        rows.append(
            Row(str(overrides.get("recording.path", "")), overrides, by_heading, labels, f"{path}, line {line}")
        )
    return rows


def _key_of(column: Column, schema: type[Section]) -> str | None:
    key = column.name.lower()
    table, dot, _ = key.partition(".")
    if not dot or table not in schema.model_fields:
        return None
    if without_indices(key) not in fields_of(schema):
        raise InputError(f"{column.source}: {unknown_key(key, schema)}")
    return key


def _value(cell: str, unit: str, is_path: bool, folder: Path) -> Any:
    if is_path:
        return OverrideText(cell, folder)
    if unit:
        # The heading's unit goes after the first number, unless the cell has its own.
        return re.sub(
            r"^([-+−]?[\d.,]+(?:[eE][-+]?\d+)?)(?=\s*(?:$|±|\+/?-))", lambda match: f"{match[1]} {unit}", cell
        )
    value = parse_value(cell.lower() if cell.lower() in ("true", "false") else cell)
    return OverrideText(value, folder) if isinstance(value, str) else value
