from . import imaging, modeling, physics, radiometry
from ._config.experiment import Experiment
from ._core.errors import DataWarning, FitError, InputError, Notice
from ._core.estimate import Estimate
from ._core.version import __version__
from ._io.recording import Recording
from ._viewer.launch import Viewer, view
from ._workflows.designing.design import design
from ._workflows.designing.result import Best, DesignResult
from ._workflows.figures import figures
from ._workflows.fitting.comparison import Comparison, compare
from ._workflows.fitting.fit import fit
from ._workflows.fitting.result import FitResult, RunResult, load_result
from ._workflows.init import init
from ._workflows.loading import load_experiment
from ._workflows.many_runs.batch import BatchResult, BatchRun, batch
from ._workflows.many_runs.sweep import SweepResult, sweep
from ._workflows.property_map import property_map
from ._workflows.recordings.calibrate import CalibrationResult, calibrate
from ._workflows.recordings.convert import convert
from ._workflows.recordings.info import RecordingInfo, info
from ._workflows.recordings.lock_in import lock_in
from ._workflows.recordings.opening import open_recording
from ._workflows.recordings.profiles import profiles, radial_profiles
from ._workflows.recordings.trace import trace
from ._workflows.recordings.virtual_camera import record
from ._workflows.simulate import save_simulation, simulate
from .modeling._registry import register_model

__all__ = [
    "BatchResult",
    "BatchRun",
    "Best",
    "CalibrationResult",
    "Comparison",
    "DataWarning",
    "DesignResult",
    "Estimate",
    "Experiment",
    "FitError",
    "FitResult",
    "InputError",
    "Notice",
    "Recording",
    "RecordingInfo",
    "RunResult",
    "SweepResult",
    "Viewer",
    "__version__",
    "batch",
    "calibrate",
    "compare",
    "convert",
    "design",
    "figures",
    "fit",
    "imaging",
    "info",
    "init",
    "load_experiment",
    "load_result",
    "lock_in",
    "modeling",
    "open_recording",
    "physics",
    "profiles",
    "property_map",
    "radial_profiles",
    "radiometry",
    "record",
    "register_model",
    "save_simulation",
    "simulate",
    "sweep",
    "trace",
    "view",
]
