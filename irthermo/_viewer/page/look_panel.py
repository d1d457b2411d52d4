"""The Look tab: how the frames are displayed, and what the file says about itself."""

from dataclasses import replace
from typing import Any

import numpy as np
from bokeh.models import NumericInput
from markupsafe import Markup

from irthermo._core.errors import InputError, counted
from irthermo._io.conversion import likely_unit
from irthermo._io.recording import Recording
from irthermo._io.recording_checks import ignored_keys
from irthermo._viewer.page.controls import Controls, heading, paragraphs, progress_of, show, table
from irthermo._viewer.page.form import Form
from irthermo._viewer.page.stage import Stage
from irthermo._viewer.state.pictures import PALETTES, decimals_for

_UNITS, _SHOWINGS = ("°C", "K"), ("Frames", "Amplitude", "Phase")


class LookPanel:
    def __init__(self, controls: Controls, stage: Stage) -> None:
        self._controls, self._stage, self._workspace = controls, stage, controls.workspace
        self._question, self._asked = controls.note(kind="question"), Form(controls, with_sections=False)
        self._asked_keys: list[str] = []
        self._named_times = controls.button(
            "Take the times from the files' names", lambda: self._workspace.change_keys({"recording.times": "filename"})
        )
        self._details = Markup("")
        self._palette = controls.select("Palette", list(PALETTES), lambda name: self._set(palette=name))
        self._unit = controls.choice(_UNITS, self._workspace.choose_unit)
        self._lock = controls.checkbox("Lock the range", self._lock_range)
        self._limits = [
            controls.on_change(controls.styled(NumericInput, mode="float", placeholder=end), "value", self._set_limits)
            for end in ("lowest", "highest")
        ]
        self._subtract = controls.checkbox("", self._set_reference)
        self._colours = controls.column(
            controls.note("Display", "heading"), self._palette, controls.row(self._lock, *self._limits)
        )
        self._of_frames = controls.column(controls.row(self._subtract, self._unit))
        self._scene = Form(controls, with_sections=False)
        self._frequency = controls.text_input("Frequency", lambda text: None, placeholder="found, if left empty")
        self._compute = controls.button("Make lock-in maps", self._lock_in)
        self._showing = controls.choice(_SHOWINGS, lambda name: self._set(showing=name, locked=None))
        self._lock_in_fault = controls.note(kind="fault")
        self._lock_in_heading = controls.note("Lock-in", "heading")
        self._of_waves = controls.column(self._frequency, self._compute, self._lock_in_fault)
        self.body = controls.column(
            self._question,
            self._asked.column,
            self._named_times,
            self._colours,
            self._of_frames,
            self._scene.column,
            self._lock_in_heading,
            self._of_waves,
            self._showing,
        )
        self.footer = controls.column()

    def refresh(self) -> None:
        controls, workspace = self._controls, self._workspace
        source, display, job = workspace.source, workspace.display, workspace.lock_in_job
        if controls.changed("look", source, workspace.draft.version):
            self._refresh_file()
        if job and controls.changed("lock-in", job, job.is_running) and job.result is not None:
            self._set(showing="Amplitude", locked=None)
        self._palette.value, self._unit.active = display.palette, _UNITS.index(display.unit)
        self._lock.active, self._subtract.active = bool(display.locked), display.reference is not None
        reference = display.reference
        self._subtract.label = "Subtract this frame" if reference is None else f"Subtract frame {reference}"
        for widget, limit in zip(self._limits, display.locked or (None, None), strict=True):
            widget.update(value=limit, disabled=not display.locked)
        self._showing.update(visible=workspace.maps is not None, active=_SHOWINGS.index(display.showing))
        self._compute.label = "Cancel" if job and job.is_running else "Make lock-in maps"
        show(self._lock_in_fault, workspace.draft.without_source(job.error) if job else "")
        controls.write("details", self._details)
        status = paragraphs(["The lock-in was cancelled."] if job and job.is_cancelled else [], "warning")
        controls.write("status", progress_of(job) if job and job.is_running else status)

    def _refresh_file(self) -> None:
        source, draft = self._workspace.source, self._workspace.draft
        recording, questions = source.recording, {}
        if recording and recording.calibration.unit is None:
            typical = float(np.median(np.nan_to_num(recording.first)))
            questions["recording.unit"] = (
                f"The file does not say what its values are. They are near {typical:.5g}, which suggests "
                f"{likely_unit(typical)}. Choose the unit."
            )
        if recording and recording.times is None and len(recording) > 1:
            questions["recording.frame_rate"] = "The file has no timing. State the frame rate."
            if len(recording.paths) > 1:
                questions["recording.times"] = "Or take the times from the names of the files, if those are seconds."
        self._named_times.visible = "recording.times" in questions
        messages = " ".join([source.fault, *(_warnings(recording) if recording else ())])
        named = [key for key in draft.keys_named_in(messages) if key.startswith("recording.")]
        scene = self._scene_keys(recording)
        self._asked_keys = [key for key in dict.fromkeys([*self._asked_keys, *questions, *named]) if key not in scene]
        show(self._question, " ".join(questions.values()))
        self._asked.show(self._asked_keys, [source.fault])
        self._scene.show(scene, [source.fault])
        self._colours.visible, self._of_frames.visible = bool(source.shape), bool(recording)
        self._of_waves.visible = bool(recording and len(recording) > 1)
        self._lock_in_heading.visible = self._of_waves.visible or source.maps is not None
        self._details = _description(recording) if recording else Markup("")
        if source.table:
            self._details = paragraphs(["This file is a measured table, so it has no frames. Go on under Fit."], "hint")

    def _scene_keys(self, recording: Recording | None) -> list[str]:
        """A file of temperatures needs the camera's band before another emissivity can be applied."""
        if not recording or recording.calibration.unit is None:
            return []
        if recording.calibration.kind == "counts":
            return ["recording.calibration"]
        if recording.calibration.curve:
            return ["recording.emissivity", "recording.reflected_temperature"]
        names = ["emissivity", "band", "export_emissivity", "reflected_temperature"]
        return [
            f"recording.{name}"
            for name in (names if self._workspace.draft.written("recording.emissivity") else names[:1])
        ]

    def _set(self, **changes: Any) -> None:
        self._workspace.display = replace(self._workspace.display, **changes)

    def _lock_range(self, is_locked: bool) -> None:
        limits = self._stage.pictures[0].limits
        self._set(locked=tuple(round(limit, decimals_for(limits)) for limit in limits) if is_locked else None)

    def _set_limits(self, _: object) -> None:
        low, high = (widget.value for widget in self._limits)
        if low is None or high is None or not low < high:
            raise InputError("The first end of the range must be below the second.")
        self._set(locked=(low, high))

    def _set_reference(self, subtracts: bool) -> None:
        self._set(reference=self._workspace.number if subtracts else None, locked=None)

    def _lock_in(self) -> None:
        job = self._workspace.lock_in_job
        if job and job.is_running:
            job.cancel()
        else:
            self._workspace.lock_in(self._frequency.value)


def _warnings(recording: Recording) -> list[str]:
    """Leave out the warnings of keys that do not change the frames, since here those keys serve the fit."""
    unused = list(ignored_keys(recording))
    return [notice.message for notice in recording.warnings if notice not in unused]


def _description(recording: Recording) -> Markup:
    count, rows, columns = recording.shape
    rate, duration = recording.frame_rate, 0.0 if recording.times is None else np.ptp(recording.times)
    facts = [
        ("Format", recording.reader.file_format),
        ("Size", f"{counted(count, 'frame')} of {rows} × {columns}"),
        ("Timing", f"{rate:.5g} Hz, over {duration:.5g} s" if rate else "none"),
        ("Stored as", f"{recording.reader.dtype.name} {recording.calibration.unit or ''}"),
        *recording.reader.stored,
    ]
    warnings = [text.removeprefix(f"{recording.name}: ") for text in _warnings(recording)]
    warnings = [text[:1].upper() + text[1:] for text in warnings]
    return heading("The file") + paragraphs(warnings, "warning") + table(facts, "facts", headed=False)
