"""The labels of a tree on matplotlib axes. This module needs matplotlib, and is imported only for drawing."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, IdentityTransform

from bnb.base.wording import counted
from bnb.writers.pictures import style
from bnb.writers.pictures.label_places import place_labels
from bnb.writers.pictures.lettering import plain

_CLEARANCE = 2.0  # points between a mark and its label
_LABELS_ON_TOP = 10
_MOST_LARGE_LETTERS = 450  # they cover as much as the most that are drawn in the smallest type


class Labels(Artist):
    """Moves its texts apart each time the axes are drawn, since only then are their size and the view known."""

    def __init__(self, ax: Any, labels: list[str], points: np.ndarray, segments: np.ndarray) -> None:
        super().__init__()
        self._ax, self._points, self._segments = ax, points, segments
        self._vertices = [vertex for vertex, label in enumerate(labels) if label]
        self._gap = style.sizes_for(len(points)).terminal / 2 + _CLEARANCE
        self._shifts = [Affine2D() for _ in self._vertices]
        self._texts = []
        looks = {"ha": "center", "va": "center", "zorder": _LABELS_ON_TOP}
        are_few = len(labels) <= style.MOST_LABELS // 3 and style.letters_in(labels) <= _MOST_LARGE_LETTERS
        looks["fontsize"] = "small" if are_few else "xx-small"
        for vertex, shift in zip(self._vertices, self._shifts, strict=True):
            text, keywords = plain(style.shortened(labels[vertex]))
            self._texts.append(ax.text(*points[vertex], text, transform=ax.transData + shift, **looks, **keywords))
        self.set(zorder=1, in_layout=False)  # before the texts
        ax.add_artist(self)

    def draw(self, renderer: Any) -> None:
        if not self._texts:
            return
        pixels = renderer.points_to_pixels(1.0)
        marks = self._on_page(self._points) / pixels
        segments = self._on_page(self._segments.reshape(-1, self._points.shape[1])).reshape(-1, 2, 2) / pixels
        for text in self._texts:
            text.set_visible(True)
        sizes = np.array([text.get_window_extent(renderer).size for text in self._texts]) / pixels
        frame, anchors = self._ax.bbox.get_points() / pixels, marks[self._vertices]
        places, leaders = place_labels(anchors, sizes, marks, segments, frame, self._gap), []
        for text, shift, place, anchor, size in zip(self._texts, self._shifts, places, anchors, sizes, strict=True):
            text.set_visible(place is not None)
            if place:
                shift.clear().translate(*np.multiply(place.offset, pixels))
            if place and place.is_far:
                middle = anchor + place.offset
                leaders.append(np.array([anchor, np.clip(anchor, middle - size / 2, middle + size / 2)]) * pixels)
        lines = LineCollection(leaders, colors=style.FRAME_COLOUR, linewidths=0.6, transform=IdentityTransform())
        lines.set_figure(self._ax.figure)
        lines.draw(renderer)
        if left_out := places.count(None):
            self._draw_note(f"no room for {counted(left_out, 'label')}", renderer)

    def _draw_note(self, words: str, renderer: Any) -> None:
        note = Text(0.99, 0.01, words, ha="right", va="bottom", fontsize="x-small", style="italic")
        note.set_transform(self._ax.transAxes)
        note.set_figure(self._ax.figure)
        note.draw(renderer)

    def _on_page(self, points: np.ndarray) -> np.ndarray:
        if self._ax.name == "3d":
            seen = np.column_stack([points, np.ones(len(points))]) @ self._ax.get_proj().T
            points = seen[:, :2] / seen[:, 3:]
        return self._ax.transData.transform(points)
