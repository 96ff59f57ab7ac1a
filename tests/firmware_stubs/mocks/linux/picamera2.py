"""Picamera2, with rows padded to 64 bytes. Its first three frames are dark."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Picamera2:
    def create_video_configuration(self, main: dict[str, Any]) -> dict[str, Any]:
        assert main["format"] == "YUV420" and type(main["size"]) is tuple
        return {"main": dict(main)}

    def configure(self, config: dict[str, Any]) -> None:
        config["main"]["stride"] = -(-config["main"]["size"][0] // 64) * 64
        self.camera_config = config

    def start(self) -> None:
        stream = self.camera_config["main"]
        (width, height), stride = stream["size"], stream["stride"]
        film = np.fromfile(Path(os.environ["MOCK_FILM"], "i420"), np.uint8)
        self._frames = []
        for frame in film.reshape(-1, width * height * 3 // 2):
            luma = frame[: width * height].reshape(height, width)
            chroma = frame[width * height :].reshape(height, width // 2)
            luma = np.pad(luma, ((0, 0), (0, stride - width)))
            chroma = np.pad(chroma, ((0, 0), (0, (stride - width) // 2)))
            self._frames.append(np.concatenate([luma.ravel(), chroma.ravel()]))
        self._count = 0

    def capture_buffer(self, name: str) -> NDArray[np.uint8]:
        assert name == "main"
        self._count += 1
        frame = self._frames[self._count % len(self._frames)]
        return frame.copy() if self._count > 3 else np.zeros_like(frame)

    def close(self) -> None:
        self._frames = []
