"""One page in one browser tab. Several may show the same workspace."""

import itertools
from typing import Any, Protocol

import numpy as np
from bokeh.document import Document
from bokeh.events import ConnectionLost, DocumentReady
from bokeh.models import CustomJS

from irthermo._viewer.page.charts import Charts
from irthermo._viewer.page.controls import Controls, progress_of, read
from irthermo._viewer.page.fit_panel import FitPanel
from irthermo._viewer.page.look_panel import LookPanel
from irthermo._viewer.page.measure_panel import MeasurePanel
from irthermo._viewer.page.result_panel import ResultPanel
from irthermo._viewer.page.stage import Stage
from irthermo._viewer.state.workspace import Workspace

_REFRESH_INTERVAL = 200  # [ms]


class Panel(Protocol):
    body: Any
    footer: Any

    def refresh(self) -> None: ...


_PANELS: dict[str, Any] = {"Look": LookPanel, "Measure": MeasurePanel, "Fit": FitPanel, "Result": ResultPanel}


class Page:
    """The picture is sent first. The charts and each panel are built only when they are needed."""

    def __init__(self, workspace: Workspace, document: Document) -> None:
        self.workspace, self._document = workspace, document
        self.controls = controls = Controls(workspace, self._refresh)
        self._stage = Stage(controls)
        self._charts = Charts(controls, self._stage)
        self._panels: dict[str, Panel] = {}
        self._download_numbers = itertools.count()
        self._tabs = controls.choice(list(_PANELS), self._open_tab, "tabs")
        self._body, self._footer = controls.column(), controls.column()
        self._tabs.tags = [controls.link, controls.files]  # a model is kept in step only if a root refers to it
        roots = {"tabs": self._tabs, "body": self._body, "footer": self._footer}
        for name, root in (self._stage.roots | self._charts.roots | roots).items():
            root.name = name
            document.add_root(root)
        document.title = f"{workspace.source.name} - irthermo".lstrip(" -")
        document.template = read("page.html")
        document.template_variables.update(style=read("page.css"), script=read("page.js"))
        document.config.update(reconnect_session=False, notify_connection_status=False)
        models = {"link": controls.link, "files": controls.files, **self._stage.models}
        document.js_on_event(DocumentReady, CustomJS(args={"models": models}, code="connect(models)"))
        document.js_on_event(ConnectionLost, CustomJS(code="disconnect()"))
        controls.link.on_change("is_ready", lambda attr, old, new: self._begin())
        controls.act()

    def _begin(self) -> None:
        self._document.add_periodic_callback(lambda: self.controls.act(keeps_message=True), _REFRESH_INTERVAL)
        self.controls.act(keeps_message=True)

    def _open_tab(self, name: str) -> None:
        drawing = self.workspace.drawing
        self.workspace.tab, drawing.tool, drawing.selected = name, "", None
        # This makes the refresh send the tab again, since the click may have crossed a change of tab by the server.
        self._tabs.active = None

    def _refresh(self) -> None:
        workspace, controls = self.workspace, self.controls
        if controls.link.is_ready:
            workspace.advance()
        draft, source = workspace.draft, workspace.source
        self._tabs.active = list(_PANELS).index(workspace.tab)
        controls.write("name", " · ".join(filter(None, [draft.origin.name if draft.origin else "", source.name])))
        controls.write("unsaved", draft.unsaved_note)
        controls.write("fault", draft.without_source(source.fault))
        self._stage.refresh()
        if controls.link.is_ready:
            self._charts.refresh()
            self._refresh_panel()
            self._refresh_download()
        tool = "drawing" if workspace.drawing.tool else ""
        controls.link.layout = f"pictures-{self._stage.count} charts-{self._charts.count} {self._stage.timing} {tool}"

    def _refresh_panel(self) -> None:
        tab = self.workspace.tab
        if tab not in self._panels:
            self._panels[tab] = _PANELS[tab](self.controls, self._stage)
        panel = self._panels[tab]
        if self.controls.changed("tab", tab):
            self._body.children, self._footer.children = [panel.body], [panel.footer]
            self.controls.write("details", "")
            self.controls.write("status", "")
        panel.refresh()

    def _refresh_download(self) -> None:
        """Send one finished file at each refresh, since the browser is told one name at a time."""
        controls = self.controls
        controls.write("busy", next((progress_of(job) for job in controls.downloads if job.is_running), ""))
        if job := next((job for job in controls.downloads if not job.is_running), None):
            controls.downloads.remove(job)
            controls.message = job.error or controls.message
            if job.result:
                name, content = job.result
                controls.files.data = {"content": np.frombuffer(content, np.uint8)}
                # The browser saves the content when the tags change, so they must differ each time.
                controls.files.tags = [name, next(self._download_numbers)]
