"""All that the user has done in the viewer. It lives in the server, so a reload of the page loses nothing."""

import copy
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

import irthermo
from irthermo._core.arrays import Array
from irthermo._core.errors import InputError
from irthermo._io.formats.reader import Reader
from irthermo._io.recording import Recording
from irthermo._viewer.state.draft import Draft
from irthermo._viewer.state.drawing import MARKS, PIXEL_SIZE, Drawing
from irthermo._viewer.state.fits import Found, Outcome, find_spot, run_fit
from irthermo._viewer.state.jobs import Job
from irthermo._viewer.state.pictures import DIVERGING, Display, Picture, liveliest_frame, range_of, unit_of
from irthermo._viewer.state.shapes import MEASURING, Shape
from irthermo._viewer.state.source import Source, frames_key, open_source
from irthermo._viewer.state.traces import Traces

_KEPT_FITS = 8


class Workspace:
    def __init__(self, draft: Draft, own_reader: Reader | None = None) -> None:
        self.draft, self._own_reader = draft, own_reader
        self.source, self.display, self.drawing = Source(), Display(), Drawing()
        self.tab, self.number = "Look", 0
        self.outcomes: list[Outcome] = []
        self.added_keys: list[str] = []  # those that the form shows at the user's request
        self.fit_job: Job[Outcome] | None = None
        self.fit_error, self.is_fit_cancelled = "", False
        self.lock_in_job: Job[Any] | None = None
        self.spot_job: Job[Found] | None = None
        self.traces: Traces | None = None
        self.trace_job: Job[dict[Shape, Array]] | None = None
        self._traced: tuple[Any, ...] = ()
        self._searched: tuple[Any, ...] = ()
        self._frame = lru_cache(3)(lambda recording, number: recording.read(number, number + 1)[0])
        self._follow_draft()
        if self.source.recording:
            with suppress(InputError):  # the page reports a frame that cannot be read, when it is shown
                self.number = liveliest_frame(self.source.recording)
        elif self.source.table:
            self.tab = "Fit"

    def change_keys(self, values: Mapping[str, Any]) -> None:
        if PIXEL_SIZE in values:
            self.drawing.forget_ruler()
        self.draft.change(values)
        self._follow_draft()

    def choose_model(self, name: str) -> None:
        self.draft.choose_model(name)
        self.added_keys = []
        self._follow_draft()

    def apply_shapes(self, kind: str) -> None:
        """Set the keys that the shapes of this kind stand for."""
        if keys := self.drawing.keys_for(kind, {key: self.draft.written(key) for key in (PIXEL_SIZE, MARKS)}):
            self.draft.change(keys)
            self._follow_draft()

    def release_shape(self) -> None:
        try:
            shape = self.drawing.release()
        except InputError:
            if self.drawing.tool == "ruler":  # the click has removed any earlier one
                self.apply_shapes("ruler")
            raise
        if shape:
            self.apply_shapes(shape.kind)

    def remove_shapes(self, shapes: Sequence[Shape]) -> None:
        self.drawing.remove(shapes)
        for kind in {shape.kind for shape in shapes}:
            self.apply_shapes(kind)

    def choose_unit(self, unit: str) -> None:
        """Show temperatures in °C or in K. A locked range keeps its colours."""
        before, recording = self.display, self.source.recording
        self.display = replace(before, unit=unit)
        if recording and before.locked and before.showing == "Frames":
            shift = unit_of(recording, before)[1] - unit_of(recording, self.display)[1]
            low, high = (round(limit + shift, 9) for limit in before.locked)
            self.display = replace(self.display, locked=(low, high))

    def _follow_draft(self) -> None:
        earlier, self.fit_error, self.is_fit_cancelled = self.source, "", False
        self.source = open_source(self.draft, self._own_reader, earlier)
        if self.source.shape != earlier.shape:
            self.number, self.drawing = 0, Drawing()
            self.display = replace(self.display, reference=None, locked=None)
        if frames_key(self.source.recording) != frames_key(earlier.recording):
            self.lock_in_job = None
        if self.maps is None or self.source.maps is not None:
            is_map = self.source.maps is not None
            showing = "Frames" if not is_map else self.display.showing.replace("Frames", "Amplitude")
            self.display = replace(self.display, showing=showing)
        self.drawing.follow(self.draft.settings)

    # Work on other threads

    def fit(self) -> None:
        self.fit_error, self.fit_job, self.is_fit_cancelled = "", None, False
        try:
            self.fit_job = Job("Starting the fit", partial(run_fit, self.draft.require_experiment(), self.source))
        except InputError as error:
            self.fit_error = str(error)

    def lock_in(self, frequency: str) -> None:
        if recording := self.source.recording:
            self.display = replace(self.display, showing="Frames", locked=None)
            self.lock_in_job = Job("Starting", lambda: irthermo.lock_in(recording, frequency.strip() or None))

    def cancel_jobs(self) -> None:
        for job in (self.fit_job, self.lock_in_job, self.spot_job, self.trace_job):
            if job:
                job.cancel()

    def advance(self) -> None:
        """Collect a fit that has ended, and start whatever the present shapes and keys call for."""
        if (job := self.fit_job) and not job.is_running:
            self.fit_job, self.fit_error, self.is_fit_cancelled = None, job.error, job.is_cancelled
            if job.result:
                self.outcomes, self.tab = [*self.outcomes[1 - _KEPT_FITS :], job.result], "Result"
        if (recording := self.source.recording) and not self.drawing.is_dragging:
            self._start_traces(recording)
            if self.tab == "Fit":
                self._start_search(recording)

    def new_traces(self, recording: Recording) -> Traces:
        """Return the traces of the present shapes, of which only those that are already known have been read."""
        is_current = self._traced[:1] == ((frames_key(recording), self.display.reference),)
        known = self.trace_job.result if self.trace_job and is_current else None
        return Traces(recording, self.drawing.of_kind(*MEASURING), self._reference(recording), known or {})

    def _start_traces(self, recording: Recording) -> None:
        asked = (frames_key(recording), self.display.reference), self.drawing.of_kind(*MEASURING)
        if asked != self._traced:
            traces = self.new_traces(recording)
            if self.trace_job:
                self.trace_job.cancel()
            self._traced, self.traces, self.trace_job = asked, traces, Job("Tracing", traces.read)
        elif self.traces:
            self.traces.recording = recording  # the frames are the same, but their times may have changed

    def _start_search(self, recording: Recording) -> None:
        is_ready = self.draft.model == "paper" and recording.calibration.kind == "kelvin" and recording.frame_rate
        window, is_line = copy.deepcopy(self.draft.written("fit.window")), self.draft.written("laser.profile") == "line"
        asked = (is_ready, frames_key(recording), repr(self.draft.written("recording")), window, is_line)
        if asked != self._searched:
            if self.spot_job:
                self.spot_job.cancel()
            work = partial(find_spot, recording, window, is_line)
            self._searched, self.spot_job = asked, Job("Seeking the spot", work) if is_ready else None

    # What is shown

    @property
    def maps(self) -> Any:
        return self.source.maps if self.source.maps is not None else self.lock_in_job and self.lock_in_job.result

    @property
    def outcome(self) -> Outcome | None:
        """The fit that is shown in place of the measurements."""
        return self.outcomes[-1] if self.outcomes and self.tab == "Result" else None

    @property
    def replaced_scale(self) -> str:
        """What the ruler or the marks have taken the place of, as a message."""
        replaced = self.drawing.replaced
        if replaced.get(MARKS):
            return "The ruler replaces the marks. Remove the ruler to restore them."
        if (size := replaced.get(PIXEL_SIZE)) is None:
            return ""
        size = size if isinstance(size, str) else f"{1e3 * size:.6g} mm"
        if self.draft.written(MARKS):
            return f"The marks replace the stated pixel size of {size}."
        return f"The ruler replaces the stated pixel size of {size}. Remove the ruler to restore it."

    @property
    def shown_shapes(self) -> list[Shape]:
        if self.tab == "Fit":
            return self.drawing.of_kind("region", "exclusion", "mark")
        return [] if self.outcome else list(self.drawing.shapes)

    def pictures(self) -> list[Picture]:
        """Return the picture; or beside a fit, the measurement, the model and the residual."""
        display, recording = self.display, self.source.recording
        if self.outcome and (frames := self.outcome.frames) and frames.recording.shape == self.source.shape:
            unit, zero = unit_of(frames.recording, replace(display, reference=None))
            measured, model = self._frame(frames.recording, self.number), frames.model(self.number)
            is_fitted = np.isfinite(model)
            limits = range_of(np.where(is_fitted, measured, np.nan) if is_fitted.any() else measured)
            limits = (display.reference is None and display.locked) or (limits[0] - zero, limits[1] - zero)
            residual, spread = frames.residual(measured, model), (-frames.spread, frames.spread)
            return [
                Picture(measured - np.float32(zero), unit, "Measurement", limits, display.palette),
                Picture(model - np.float32(zero), unit, "Model", limits, display.palette),
                Picture(residual, unit.replace("°C", "K"), "Residual", spread, DIVERGING),
            ]
        if display.showing != "Frames" and self.maps is not None:
            values, unit, caption = _map(self.maps, display.showing)
        elif recording:
            (unit, zero), reference = unit_of(recording, display), self._reference(recording)
            values = self._frame(recording, self.number) - (np.float32(zero) if reference is None else reference)
            caption = f"Frame {self.number}" + ("" if reference is None else f" less frame {display.reference}")
        else:
            return []
        return [Picture(values, unit, caption, display.locked or range_of(values), display.palette)]

    def _reference(self, recording: Recording) -> Array | None:
        return None if self.display.reference is None else self._frame(recording, self.display.reference)


def _map(maps: Any, name: str) -> tuple[Array, str, str]:
    values, unit = maps[name.lower()].to_numpy().astype(np.float32), maps[name.lower()].attrs.get("units", "")
    factor, unit = {"K": (1e3, "mK"), "rad": (180 / np.pi, "°")}.get(unit, (1.0, unit or "(no unit)"))
    at = f" at {maps.attrs['frequency']:.6g} Hz" if "frequency" in maps.attrs else ""
    return np.float32(factor) * values, unit, name + at
