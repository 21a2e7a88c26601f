"""The Euclidean tree that a result holds."""

from dataclasses import dataclass
from typing import Any

from geometry.tree import SteinerTree


@dataclass(frozen=True, eq=False)
class EuclideanTree(SteinerTree):
    mst_length: float

    def json_fields(self) -> dict[str, Any]:
        return {
            "mst_length": self.mst_length,
            "n_terminals": self.n_terminals,
            "points": self.points.tolist(),
            "edges": self.edges.tolist(),
        }

    def summary_rows(self) -> list[tuple[str, str]]:
        saving = max(1 - self.length / self.mst_length, 0) if self.mst_length else 0
        return [
            ("saving", f"{saving:.2%} over the MST ({self.mst_length:.10g})"),
            ("terminals", f"{self.n_terminals:,} in {self.points.shape[1]}-D"),
            ("Steiner points", f"{len(self.steiner_points):,}"),
        ]
