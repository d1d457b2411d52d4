"""The Result tab: the verdict and the estimates, beside those of an earlier fit."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from markupsafe import Markup

from irthermo._config.lists import flattened
from irthermo._viewer.page.controls import Controls, heading, paragraphs, progress_of, table
from irthermo._viewer.page.form import as_text
from irthermo._viewer.page.stage import Stage
from irthermo._viewer.state import exports
from irthermo._viewer.state.fits import Outcome
from irthermo._viewer.state.jobs import Job


class ResultPanel:
    def __init__(self, controls: Controls, stage: Stage) -> None:
        self._controls, self._workspace = controls, controls.workspace
        self._other = controls.select("Compare with", [], lambda _: None)
        self._download = controls.button("Download the report", self._download_report, button_type="primary")
        self._details = Markup("")
        self.body = controls.column(self._other)
        self.footer = controls.row(controls.button("Back to Fit", self._go_back), self._download)

    def refresh(self) -> None:
        controls, workspace = self._controls, self._workspace
        outcomes = workspace.outcomes
        if controls.changed("outcomes", outcomes[-1:]):
            earlier = [str(back) for back in range(1, len(outcomes))]
            options = [(back, "the fit before" if back == "1" else f"{back} fits before") for back in earlier]
            self._other.update(options=[*options, ("", "none")], value="1" if earlier else "", visible=bool(earlier))
        self._download.disabled = not outcomes
        if controls.changed("result", outcomes[-1:], self._other.value, workspace.draft.version):
            self._details = self._description() if outcomes else paragraphs(["Nothing is fitted yet. See Fit."], "hint")
        controls.write("details", self._details)
        controls.write("status", progress_of(workspace.fit_job) if workspace.fit_job else "")

    def _description(self) -> Markup:
        from irthermo._report.fit.text import advice, found_rows, verdict_reason
        from irthermo._workflows.fitting.result import result_document

        draft, outcomes = self._workspace.draft, self._workspace.outcomes
        result, page = outcomes[-1].result, Markup("")
        content = result_document(result)
        if changes := _changed_keys(outcomes[-1].keys, draft.document):
            page += paragraphs([f"This fit is older than your change to {', '.join(changes)}. Fit again."], "warning")
        if verdict := result.quality.get("verdict"):
            reason = verdict_reason(content)
            page += Markup('<p class="verdict {0}"><b>Verdict: {0}.</b> {1}</p>').format(verdict, reason)
        for answer in _answers(outcomes[-1]).values():
            page += Markup('<div class="answer"><span>{}</span><b>{}</b><small>{}</small></div>').format(
                *vars(answer).values()
            )
        page += paragraphs([draft.without_source(notice.message) for notice in result.warnings], "warning")
        if self._other.value:
            page += _comparison(outcomes[-1 - int(self._other.value)], outcomes[-1])
        if found := [(key.replace(".", ".\u200b"), value) for key, value in found_rows(content)]:
            page += heading("Found in the data") + table(found, "facts", headed=False)
        return page + paragraphs([*result.remarks, *advice(content)], "hint")

    def _go_back(self) -> None:
        self._workspace.tab = "Fit"

    def _download_report(self) -> None:
        stem, result = Path(self._workspace.draft.name).stem, self._workspace.outcomes[-1].result
        self._controls.downloads.append(Job("Drawing the report", partial(exports.report_page, stem, result)))


def _answers(outcome: Outcome) -> dict[str, Any]:
    from irthermo._report.fit.files import answer_of

    result = outcome.result
    estimates = {**result.estimates, **result.derived}
    return {name: answer_of(name, vars(item), name in result.derived) for name, item in estimates.items()}


def _comparison(earlier: Outcome, latest: Outcome) -> Markup:
    from irthermo._report.estimates import in_words

    fits = (earlier, latest)
    rows = [["", "before", "now"], ["verdict", *(fit.result.quality.get("verdict", "") for fit in fits)]]
    before, now = map(_answers, fits)
    for name in dict.fromkeys([*latest.result.estimates, *earlier.result.estimates]):
        rows.append([in_words(name), *(item[name].value if name in item else "" for item in (before, now))])
    keys = [flattened(fit.keys) for fit in fits]
    changes = [[key, *(as_text(item.get(key)) or "not stated" for item in keys)] for key in _changed_keys(*keys)]
    return heading("Compared with the earlier fit") + table(rows + changes, "comparison")


def _changed_keys(first: Mapping[str, Any], second: Mapping[str, Any]) -> list[str]:
    first, second = flattened(first), flattened(second)
    return [key for key in dict.fromkeys([*first, *second]) if first.get(key) != second.get(key)]
