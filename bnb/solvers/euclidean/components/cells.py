"""The cells of one pass: sized by the distance to the nearest terminals, in memory linear in their number."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from scipy.spatial import KDTree

from bnb.solvers.euclidean.bottom_up.cover import SCALE_TERMINALS, SMALL_CELL, TIGHT, Cover, cover_boxes, linked_blocks
from bnb.solvers.euclidean.bottom_up.hull import SupportingPlanes, facet_planes
from bnb.solvers.euclidean.components.balls import Balls, Scale
from geometry.jit import lined_record_type, new_records, record_type
from geometry.jit.lanes import LANES
from geometry.spanning import edge_lengths, spanning_edges

# Tuning: chosen, not measured. Either precision is valid, since the allowances for rounding follow it. But in a cell
# that is small beside the longest spanning edge, those of single precision keep too many branches alive.
NEAR = 8  # terminals that are listed with each block; their edges are its rivals
_BLURRED = 0.005  # a cell's radius over the longest spanning edge, below which single precision blurs it
_MOST_BLURRED = 0.05  # the share of the terminals that may lie in such cells
_KNOT = 5e-4  # the same ratio, below which even one terminal's cell stalls a proof in single precision


@functools.cache
def block_type(dimension: int, real: type) -> np.dtype:
    return lined_record_type(
        offset=(real, dimension, LANES),  # of each cell's centre from the middle
        middle=(np.float64, dimension),
        radius=np.float64,  # of a cell, or 0 where only centres are tested
        scale=np.float64,  # the radius in either case
        inside=np.int64,  # the cells that may meet the hull
        first_link=np.int32,  # its span of `Cells.links`
        end_link=np.int32,
        first_home=np.int32,  # its span of `Cells.residents`
        end_home=np.int32,
        near=(np.int32, NEAR),  # the terminals nearest to the middle, or -1
        half=(real, dimension),  # of a cell's sides, or 0 like the radius
    )


@functools.cache
def terminal_type(dimension: int) -> np.dtype:
    return record_type(
        point=(np.float64, dimension),
        block=np.int64,  # its home: the cell that holds it
        lane=np.int64,
        rank=np.int64,  # in an order that keeps near terminals together
    )


class Cells(NamedTuple):
    """Space as one pass sees it: blocks of cells that cover the hull, and the terminals in them."""

    terminals: np.ndarray
    blocks: np.ndarray
    links: np.ndarray  # from each block to its neighbours
    faces: np.ndarray  # that each link crosses: twice the axis, and one more toward greater coordinates
    residents: np.ndarray  # the terminals in each block in turn
    radii: np.ndarray  # of the terminals, which are 0 unless they stand for clusters
    tolls: np.ndarray  # of the terminals, which a rival pays for each that it holds outside the set

    @property
    def dimension(self) -> int:
        return int(self.blocks["half"].shape[1])

    @property
    def real(self) -> type:
        """The floating-point type of the lanes."""
        return self.blocks["half"].dtype.type

    @property
    def are_whole(self) -> bool:
        """Whether a branch is tested throughout each cell, as a bound needs, and not only at its centre."""
        return bool(self.blocks["radius"][0])


class CellPlan(NamedTuple):
    """How fine the cells of a pass are."""

    fineness: float  # the greatest radius of a cell, over the local scale
    resolve_knots: bool = False  # that is, tell the terminals of every knot apart, as a proof must
    centres_only: bool = False  # for a quick pass, which proves nothing
    widest: float = math.inf  # the most that the local scale counts for beside a terminal


class Space(Protocol):
    """What cells must cover."""

    @property
    def corners(self) -> np.ndarray:
        """Points whose bounding box holds it."""

    def meet_any(self, centres: np.ndarray, halves: np.ndarray) -> np.ndarray:
        """Which of these boxes may meet it."""


class _Hull(NamedTuple):
    corners: np.ndarray
    planes: SupportingPlanes

    def meet_any(self, centres: np.ndarray, halves: np.ndarray) -> np.ndarray:
        return self.planes.meets_all(centres, halves)


def lay_cells(points: np.ndarray, plan: CellPlan, most_blocks: int, poll: Callable[[], None] = lambda: None) -> Cells:
    """Over the hull, up to a limit on their number. `poll` is called between the long steps, and may raise."""
    return lay_cells_of_scale(Scale(Balls.of_points(points)), plan, most_blocks, poll)


def lay_cells_of_scale(
    scale: Scale, plan: CellPlan, most_blocks: int, poll: Callable[[], None] = lambda: None
) -> Cells:
    """Over the scale's enclosures, or the hull if it has none."""
    points = scale.terminals.centres
    return lay_cells_in(scale.enclosures or _Hull(points, facet_planes(points)), scale, plan, most_blocks, poll)


def lay_cells_in(space: Space, scale: Scale, plan: CellPlan, most_blocks: int, poll: Callable[[], None]) -> Cells:
    points = scale.terminals.centres
    kd_tree = KDTree(points)
    local_scale = _LocalScale(points, kd_tree, plan.widest)
    least_radius = 0.0 if plan.resolve_knots else SMALL_CELL

    def largest_radius(centres: np.ndarray, halves: np.ndarray) -> np.ndarray:
        poll()
        return np.maximum(plan.fineness * local_scale.of_boxes(centres, halves), least_radius)

    cover = cover_boxes(space.corners, largest_radius, space.meet_any, most_blocks).in_spatial_order()
    poll()
    terminals = _terminal_records(points, kd_tree, cover)
    real = _precision(scale, cover.radii[terminals["block"]], plan.resolve_knots)
    poll()
    blocks, links = linked_blocks(cover, block_type(points.shape[1], real))
    blocks["offset"] = (cover.centres - blocks["middle"][:, None]).transpose(0, 2, 1)
    blocks["scale"] = blocks["radius"]
    if plan.centres_only:
        blocks["half"] = 0
        blocks["radius"] = 0
    poll()
    _, nearest = kd_tree.query(blocks["middle"], NEAR)
    blocks["near"] = np.where(nearest < len(points), nearest, -1)
    poll()

    residents, starts = _residents(scale.terminals, terminals["block"], blocks["middle"], cover.block_halves)
    blocks["first_home"], blocks["end_home"] = starts[:-1], starts[1:]
    faces = _faces(blocks, cover.block_halves, links)
    return Cells(terminals, blocks, links, faces, residents, scale.terminals.radii, tolls=np.zeros(len(points)))


class _LocalScale:
    """A place's mean distance to its nearest terminals."""

    def __init__(self, points: np.ndarray, kd_tree: KDTree, widest: float) -> None:
        self._kd_tree = kd_tree
        self._ranks = list(range(1, min(SCALE_TERMINALS, len(points)) + 1))
        self._at_terminals = np.minimum(kd_tree.query(points, self._ranks)[0].mean(axis=1), widest / TIGHT)

    def of_boxes(self, centres: np.ndarray, halves: np.ndarray) -> np.ndarray:
        """The scale at each centre, or less where a tight cluster lies in or near the box."""
        distances, nearest = self._kd_tree.query(centres, self._ranks)
        beyond_box = np.maximum(distances - np.linalg.norm(halves, axis=1)[:, None], 0)
        near_cluster = (TIGHT * self._at_terminals[nearest] + beyond_box).min(axis=1)
        return np.minimum(distances.mean(axis=1), near_cluster)


def _precision(scale: Scale, home_radii: np.ndarray, resolve_knots: bool) -> type:
    points = scale.terminals.centres
    if scale.enclosures:
        longest_edge = scale.enclosures.radii[scale.enclosure_of]
    else:
        longest_edge = edge_lengths(points, spanning_edges(points)).max()
    ratios = np.sort(home_radii / longest_edge)
    many_are_blurred = ratios[int(_MOST_BLURRED * len(points))] <= _BLURRED
    knot_is_blurred = resolve_knots and ratios[0] <= _KNOT
    return np.float64 if many_are_blurred or knot_is_blurred else np.float32


def _terminal_records(points: np.ndarray, kd_tree: KDTree, cover: Cover) -> np.ndarray:
    terminals = new_records(terminal_type(points.shape[1]), len(points))
    terminals["point"] = points
    terminals["rank"][kd_tree.indices] = np.arange(len(points))
    home = terminals["block"] = _home_blocks(points, cover)
    # In half sides, so that a cell holds the points up to 1.
    distances = (np.abs(cover.centres[home] - points[:, None]) / cover.halves[home, None]).max(axis=2)
    terminals["lane"] = np.where(cover.inside[home], distances, np.inf).argmin(axis=1)
    return terminals


def _home_blocks(points: np.ndarray, cover: Cover) -> np.ndarray:
    """The block that each point lies deepest in. Blocks of one shape are searched together."""
    middles = cover.centres.mean(axis=1)
    home = np.zeros(len(points), np.int64)
    least = np.full(len(points), np.inf)
    for radius in np.unique(cover.radii):
        alike = np.flatnonzero(cover.radii == radius)
        half = cover.block_halves[alike[0]]
        distances, nearest = KDTree(middles[alike] / half).query(points / half, p=np.inf, distance_upper_bound=2)
        deeper = distances < least
        least[deeper] = distances[deeper]
        home[deeper] = alike[nearest[deeper]]
    return home


def _residents(
    terminals: Balls, homes: np.ndarray, middles: np.ndarray, block_halves: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The terminals of each block in turn, and where each block's start. A ball resides in all blocks that it meets."""
    residents = np.flatnonzero(terminals.radii == 0)
    blocks = homes[residents]
    if len(residents) < len(homes):
        balls = np.flatnonzero(terminals.radii)
        meeting, met = terminals.only(balls).meetings(middles, block_halves)
        residents = np.concatenate([residents, balls[meeting]])
        blocks = np.concatenate([blocks, met])
    order = np.argsort(blocks, kind="stable")
    return residents[order], np.searchsorted(blocks[order], np.arange(len(middles) + 1))


def _faces(blocks: np.ndarray, block_halves: np.ndarray, links: np.ndarray) -> np.ndarray:
    """Two neighbours touch along the axis on which they overlap least."""
    sources = np.repeat(np.arange(len(blocks)), blocks["end_link"] - blocks["first_link"])
    targets = links["block"]
    steps = blocks["middle"][targets] - blocks["middle"][sources]
    axes = (np.abs(steps) - block_halves[sources] - block_halves[targets]).argmax(axis=1)
    upward = steps[np.arange(len(axes)), axes] > 0
    return (2 * axes + upward).astype(np.uint8)
