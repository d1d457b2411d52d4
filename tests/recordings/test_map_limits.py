"""Frames that are too large to map are refused before they are read."""

from pathlib import Path

import numpy as np
import pytest

import irthermo

FLASH = Path(__file__).parents[2] / "samples" / "flash" / "flash.toml"
FRAMES = np.broadcast_to(np.float32(295), (40, 1600, 1600))


def test_lock_in():
    with pytest.raises(irthermo.InputError, match=r"up to 2,500,000 pixels.* 2,560,000.* smaller recording\.region"):
        irthermo.lock_in(FRAMES, frame_rate=10, unit="K")


def test_a_map_of_a_property():
    with pytest.raises(irthermo.InputError, match=r"up to 2,500,000 pixels.* Raise fit\.bin"):
        irthermo.property_map(irthermo.load_experiment(FLASH, {"recording.frame_rate": 10}), FRAMES)
