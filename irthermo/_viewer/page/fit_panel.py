"""The Fit tab: the model and its keys, the fit, and saving the experiment."""

from contextlib import suppress
from typing import Any

from bokeh.models import MultiChoice
from markupsafe import Markup

from irthermo._config.common import Config
from irthermo._config.names import COMMON_SECTIONS, full_key
from irthermo._core.errors import InputError, listed
from irthermo._schema.keys import fields_of, list_depth, quantity_of, section_of, without_indices
from irthermo._viewer.page.controls import Controls, paragraphs, progress_of, show
from irthermo._viewer.page.form import Form
from irthermo._viewer.page.stage import Stage
from irthermo._viewer.page.tools import RemoveButton, Tools
from irthermo._viewer.state.shapes import MEASURING
from irthermo.modeling._registry import get_model, model_names

_MEASUREMENTS = {
    "paper": "laser spot on any sheet",
    "flash": "plate flashed over its face",
    "rod": "bar, wire or strip",
    "sheet": "plastic sheet in an oven",
    "film": "coating that dries",
    "fiber": "drawn glass fiber",
}
_NOT_IN_THE_FORM = ("format", "model", "design.", "simulation.", "fit.estimate", "fit.bin", "recording.seed")
_ONLY_FOR_FRAMES = ("recording.pixel_size", "recording.camera_side")


class FitPanel:
    def __init__(self, controls: Controls, stage: Stage) -> None:
        self._controls, self._workspace = controls, controls.workspace
        names = [*_MEASUREMENTS, *(name for name in model_names() if name not in _MEASUREMENTS)]
        models = [(name, f"{name}: {_MEASUREMENTS[name]}" if name in _MEASUREMENTS else name) for name in names]
        self._model = controls.select("Model", [("", "Choose the measurement"), *models], self._choose_model)
        self._model.css_classes = ["field", "wide"]
        self._estimate = controls.styled(MultiChoice, "field", "wide", title="Estimate")
        controls.on_change(self._estimate, "value", lambda names: self._change({"fit.estimate": names or None}))
        self._tools = Tools(controls, {"region": "Region", "exclusion": "Exclude", "window": "Time window"})
        self._remove = RemoveButton(controls, ("region", "exclusion"))
        self._found, self._form = controls.note(), Form(controls)
        self._more = controls.select("Add a setting", [], self._add_key)
        self._probes = controls.row(
            controls.button("Add a probe", self._add_probe), controls.button("Remove the last", self._remove_probe)
        )
        hint = controls.note("Type each value with its unit, and with any uncertainty: 100 ± 2 um or 100 +- 2 um.")
        self._keys = controls.column(
            self._estimate, self._tools.column, self._remove.button, self._found, hint, self._form.column
        )
        self._keys.children += [self._probes, controls.note("Other settings", "heading"), self._more]
        self.body = controls.column(self._model, self._keys)
        self._actions = FitActions(controls)
        self.footer = self._actions.column

    def refresh(self) -> None:
        workspace, draft = self._workspace, self._workspace.draft
        self._model.value, self._keys.visible = draft.model, bool(draft.schema)
        if draft.schema and self._controls.changed(
            "form", draft.version, workspace.fit_error, len(workspace.added_keys)
        ):
            self._refresh_form(draft.schema)
        has_window = draft.schema and any(draft.schema.uses(f"fit.window.{axis}") for axis in ("time", "position"))
        self._tools.refresh([] if has_window else ["window"])
        self._remove.refresh()
        show(self._found, self._found_text())
        self._actions.refresh()
        self._controls.write("status", self._actions.status())

    def _refresh_form(self, schema: type[Config]) -> None:
        workspace, draft = self._workspace, self._workspace.draft
        messages = [workspace.fit_error, draft.faults.get("", ""), workspace.source.fault]
        known = [key for key in _form_keys(schema, draft.document) if not key.startswith(_NOT_IN_THE_FORM)]
        main = [key for key in schema.main_keys if not (workspace.source.table and key in _ONLY_FOR_FRAMES)]
        main = main or [key for key in known if key.partition(".")[0] not in COMMON_SECTIONS][:12]
        if workspace.source.table:
            main.append("recording.columns")
        # A key that has once been shown stays, so that the form does not jump while it is filled in.
        stated = [key for key in known if draft.written(key) is not None and key != "recording.path"]
        named = [key for message in [*messages, *draft.faults.values()] for key in draft.keys_named_in(message)]
        probes = [
            key for key in known if key.startswith("probe.") and fields_of(schema)[without_indices(key)].is_required()
        ]
        if workspace.source.recording and not workspace.source.recording.calibration.unit:
            named.append("recording.unit")
        workspace.added_keys = list(dict.fromkeys([*workspace.added_keys, *stated, *named]))
        keys = [key for key in dict.fromkeys([*main, *probes, *workspace.added_keys]) if key in known]
        sections = list(dict.fromkeys(key.rpartition(".")[0] for key in keys))
        sections.sort(key=lambda section: section.partition(".")[0] in COMMON_SECTIONS)
        if "recording.pixel_size" in keys:  # no material supplies it, and the data cannot
            sections.sort(key=lambda section: section != "recording")
        self._form.show(sorted(keys, key=lambda key: sections.index(key.rpartition(".")[0])), messages)
        others: dict[str, list[tuple[str, str]]] = {"": [("", "Choose one")]}
        for key in (key for key in known if key not in keys):
            section, _, name = key.rpartition(".")
            others.setdefault(section, []).append((key, name.replace("_", " ")))
        self._more.update(options=others, value="")
        self._probes.visible = "probe" in schema.model_fields and bool(workspace.source.table or probes)
        self._refresh_estimates(schema, known)

    def _refresh_estimates(self, schema: type[Config], known: list[str]) -> None:
        draft, options = self._workspace.draft, {}
        for key in known:
            field, word = fields_of(schema)[without_indices(key)], key.partition(".")[2]
            if quantity_of(field) and key.partition(".")[0] not in COMMON_SECTIONS and not list_depth(field):
                options[key] = key
                with suppress(InputError):
                    options[key] = word if full_key(word, schema) == key else key
        names = self._estimate.value if self._controls.changed("estimates", draft.model) is False else []
        if draft.experiment:
            config = draft.experiment.config
            names = list(config.fit.estimate or get_model(draft.model).default_estimates(config))
        self._estimate.update(options=list(dict.fromkeys([*names, *options.values()])), value=names)

    def _found_text(self) -> str:
        job = self._workspace.spot_job
        if not job or job.is_running:
            return f"{job.progress}…" if job else ""
        if not job.result:
            return self._workspace.draft.without_source(job.error)
        times = [f"{time:.4g}" for time in job.result.switch_times]
        shown = listed(times if len(times) < 7 else [*times[:5], "others"]) if times else ""
        switches = f"switches at {shown} s" if times else "no switch"
        row, column = job.result.center
        return f"Found: the centre at row {row:.1f}, column {column:.1f}, and {switches}."

    def _change(self, values: dict[str, Any]) -> None:
        self._workspace.change_keys(values)

    def _choose_model(self, name: str) -> None:
        if name:
            self._workspace.choose_model(name)

    def _add_key(self, key: str) -> None:
        self._workspace.added_keys.append(key)

    def _add_probe(self) -> None:
        """Each new probe is named after the next column of the table."""
        probes, table = self._workspace.draft.written("probe") or [], self._workspace.source.table
        columns = [curve.label.partition(" (")[0] for curve in table.curves] if table else []
        unused = [name for name in columns if name not in [probe.get("name") for probe in probes]]
        self._change({"probe": [*probes, {"name": next(iter(unused), f"probe{len(probes) + 1}")}]})

    def _remove_probe(self) -> None:
        self._change({"probe": (self._workspace.draft.written("probe") or [])[:-1] or None})


class FitActions:
    """The buttons that fit and save."""

    def __init__(self, controls: Controls) -> None:
        self._workspace = controls.workspace
        self._fit = controls.button("Run the fit", self._fit_or_cancel, button_type="primary")
        self._name = controls.text_input("Experiment file", self._rename, value=self._workspace.draft.name)
        self._save = controls.button("Save", self._save_or_ask)
        self._saving = ""
        self._is_asking = False
        self.column = controls.column(self._name, controls.row(self._fit, self._save))

    def refresh(self) -> None:
        is_fitting = bool(self._workspace.fit_job)
        self._fit.update(
            label="Cancel" if is_fitting else "Run the fit", button_type="danger" if is_fitting else "primary"
        )
        self._save.update(
            label="Replace" if self._is_asking else "Save", button_type="warning" if self._is_asking else "default"
        )

    def status(self) -> Markup:
        workspace, draft = self._workspace, self._workspace.draft
        if workspace.fit_job:
            return progress_of(workspace.fit_job)
        fault = draft.without_source(workspace.fit_error or draft.faults.get("", ""))
        status = paragraphs([fault], "error") if fault else Markup("")
        if workspace.is_fit_cancelled:
            status += paragraphs(["The fit was cancelled."], "warning")
        if self._saving and (self._is_asking or draft.is_saved):
            status += paragraphs([self._saving], "warning" if self._is_asking else "done")
        return status

    def _fit_or_cancel(self) -> None:
        if job := self._workspace.fit_job:
            job.cancel()
        else:
            self._workspace.fit()

    def _rename(self, _: str) -> None:
        self._is_asking, self._saving = False, ""

    def _save_or_ask(self) -> None:
        draft, name = self._workspace.draft, self._name.value
        draft.require_experiment()
        if draft.would_replace(name) and not self._is_asking:
            self._is_asking, self._saving = True, f"{name} exists. Press Replace to replace it, or type another name."
        else:
            self._is_asking, self._saving = False, ""
            self._saving = f"Saved as {draft.save(name)}. irthermo fit runs this file."
            if self._workspace.drawing.of_kind(*MEASURING):
                self._saving += " Points, boxes and lines are not saved in it. Export their traces under Measure."


def _form_keys(schema: type[Config], document: dict[str, Any]) -> list[str]:
    """Return the keys that the model uses. Each probe has its own, and the inside of a curve has none."""
    fields, keys = fields_of(schema), []
    for key in fields:
        section, _, name = key.partition(".")
        if not schema.uses(key) or key.rpartition(".")[0] in fields:
            continue
        if section_of(schema.model_fields[section]) and list_depth(schema.model_fields[section]):
            items = document.get(section)
            keys += [f"{section}.{index}.{name}" for index in range(len(items) if isinstance(items, list) else 0)]
        else:
            keys.append(key)
    return keys
