"""Many runs of one experiment, each fitted alone."""

import gc
import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from irthermo._config.experiment import Experiment, with_source
from irthermo._config.unknowns import numeric_key
from irthermo._core.cache import MEASUREMENTS
from irthermo._core.errors import InputError, Notice, warn_caller
from irthermo._core.estimate import Estimate
from irthermo._core.files import PathLike
from irthermo._core.progress import shown_in_notebooks
from irthermo._report.batch.text import batch_rows, batch_text
from irthermo._report.document import document, jsonable
from irthermo._report.run_warnings import summarize_warnings
from irthermo._report.saving import (
    check_folder,
    inputs_of,
    result_folder,
    saved_document,
)
from irthermo._report.text import notebook_table, with_warnings
from irthermo._workflows.fitting.result import estimates_from, result_document
from irthermo._workflows.loading import ExperimentLike, load_experiment, provenance
from irthermo._workflows.many_runs.parallel import Failure, run_all
from irthermo._workflows.many_runs.run_folders import (
    finished_in,
    is_unchanged,
    matching_files,
    path_of,
    run_folders_for,
)
from irthermo._workflows.many_runs.runs_table import MOST_RUNS, Row, labels_like_keys, read_runs


@dataclass(frozen=True)
class BatchRun:
    """One run. ``status`` is "ok", or the code of the error that ``message`` explains."""

    file: str
    labels: Mapping[str, str]
    status: str
    message: str | None
    estimates: Mapping[str, Estimate]
    derived: Mapping[str, Estimate]
    warnings: tuple[Notice, ...]
    folder: str | None  # of its whole result, inside ``out``
    kept: bool = False  # whether that was there already
    verdict: str | None = None  # the fit's ``quality["verdict"]``


@dataclass(frozen=True, repr=False)
class BatchResult:
    """What ``batch`` returns. Its attributes are the fields of ``result.json``."""

    model: str
    runs: tuple[BatchRun, ...]
    warnings: tuple[Notice, ...]
    provenance: Mapping[str, Any]

    def _drawings(self) -> dict[str, Any]:
        from irthermo._report.batch.files import batch_drawings

        return batch_drawings(document(**vars(self)))

    def __repr__(self) -> str:
        return with_warnings(batch_text(document(**vars(self))), self.warnings)

    def _repr_html_(self) -> str:
        return notebook_table(batch_rows(document(**vars(self))), self.warnings)


@shown_in_notebooks
def batch(
    experiment: ExperimentLike,
    files: Iterable[PathLike] = (),
    *,
    runs: PathLike | None = None,
    out: PathLike | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> BatchResult:
    """Fit each file alone. One that fails is reported in the result, and does not stop the rest.

    Parameters
    ----------
    experiment : Experiment, path or dict
    files : paths
        Recordings or measured tables.
    runs : path, optional
        In place of ``files``: a table with a run in each row, headed by keys and labels.
    out : path, optional
        The folder for ``summary.csv``, an overview and each run's result. Results that are there already are kept
        if nothing that they rest on has changed.
    jobs : int
        The number of local processes.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers can open the same paths.
    """
    experiment, folder = load_experiment(experiment), None if out is None else Path(out)
    rows = _rows(experiment, [files] if isinstance(files, str | os.PathLike) else list(files), runs)
    if not any(key.startswith("fit.") for row in rows for key in row.overrides):
        with with_source(experiment.path):  # a slip that every run shares is the experiment's
            for name in experiment.config.fit.estimate or ():
                numeric_key(type(experiment.config), name, "fit.estimate")
    homes: Sequence[Path | None] = run_folders_for(experiment, rows, folder) if folder else [None] * len(rows)
    if folder:
        check_folder(folder)
    tasks = [
        _Task(experiment, row, home and home.absolute(), finished_in(home) if home else None)
        for row, home in zip(rows, homes, strict=True)
    ]
    records: dict[int, BatchRun] = {}
    methods: dict[int, str] = {}
    for index, outcome in run_all(_fit_one, tasks, "Fitting the runs", jobs, scheduler):
        outcome = outcome if isinstance(outcome, Failure) else _published(tasks[index], outcome)
        records[index] = _record(tasks[index], outcome)
        if not isinstance(outcome, Failure):
            methods[index] = outcome.content["provenance"]["method"]
    ordered = tuple(records[index] for index in range(len(rows)))
    source = provenance([experiment], [] if runs is None else [Path(runs)], methods[min(methods)] if methods else "")
    remarks = [
        jsonable([*run.warnings, Notice(run.status, run.message)] if run.message else run.warnings) for run in ordered
    ]
    notices = (
        *labels_like_keys(rows, type(experiment.config)),
        *summarize_warnings([run.file for run in ordered], remarks),
    )
    result = BatchResult(experiment.model, ordered, notices, jsonable(source))
    if folder:
        from irthermo._report.batch.files import write_batch

        content = document(**vars(result))
        with result_folder(folder, [*inputs_of(content), *(Path(path_of(experiment, row)) for row in rows)]) as scratch:
            write_batch(scratch, content, [row.cells for row in rows])
    warn_caller(result.warnings)
    return result


def _rows(experiment: Experiment, files: Sequence[PathLike], runs: PathLike | None) -> list[Row]:
    if bool(files) == (runs is not None):
        raise InputError("A batch takes either files or a table of runs (--runs). Give one of the two.")
    if runs is not None:
        return read_runs(Path(runs), type(experiment.config))
    names = [name for file in files for name in matching_files(str(file))]
    if len(names) > MOST_RUNS:
        raise InputError(f"There are {len(names):,} files, and the limit is {MOST_RUNS:,}. Split the batch.")
    by_path = {os.path.abspath(name): name for name in names}  # noqa: PTH100 - a link keeps its own name
    return [Row(name, {"recording.path": path}) for path, name in by_path.items()]


@dataclass(frozen=True)
class _Task:
    experiment: Experiment
    row: Row
    home: Path | None
    earlier: Mapping[str, Any] | None


@dataclass(frozen=True)
class _Fitted:
    """A worker sends its files back, so that only one process ever writes to the output."""

    content: Mapping[str, Any]
    files: Mapping[str, bytes] | None  # None if the earlier result still stands


def _fit_one(task: _Task) -> _Fitted:
    experiment = task.experiment.varied(task.row.overrides, task.row.place)
    if task.earlier and is_unchanged(experiment, task.earlier):
        return _Fitted({}, None)
    from irthermo._workflows.fitting.fit import fit

    try:
        result = fit(experiment)
    finally:
        MEASUREMENTS.clear()  # no other run of the batch needs them
    with tempfile.TemporaryDirectory() as name:
        if task.home:
            result.save(name)
            gc.collect()  # figures are cycles, and their pixels would pile up over many runs
        return _Fitted(result_document(result), {path.name: path.read_bytes() for path in Path(name).iterdir()})


def _published(task: _Task, fitted: _Fitted) -> _Fitted | Failure:
    if task.home is None:
        return fitted
    if fitted.files is None:
        return _Fitted(saved_document(task.home) or {}, None)
    try:
        with result_folder(task.home, inputs_of(fitted.content)) as scratch:
            for name, content in fitted.files.items():
                (scratch / name).write_bytes(content)
    except InputError as error:  # a spreadsheet may hold one of its files
        return Failure(error.code, str(error))
    return fitted


def _record(task: _Task, outcome: _Fitted | Failure) -> BatchRun:
    """Return a run's record.

    A failure leaves any earlier result in place, unlinked, since a drive may only be unplugged.
    """
    file, labels = task.row.file or path_of(task.experiment, task.row), task.row.labels
    if isinstance(outcome, Failure):
        return BatchRun(file, labels, outcome.code, outcome.message, {}, {}, (), None)
    estimates, derived = (estimates_from(outcome.content[group]) for group in ("estimates", "derived"))
    notices = tuple(Notice(**item) for item in outcome.content["warnings"])
    folder = task.home.name if task.home else None
    verdict = outcome.content["quality"].get("verdict")
    return BatchRun(file, labels, "ok", None, estimates, derived, notices, folder, outcome.files is None, verdict)
