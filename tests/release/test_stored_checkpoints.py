"""A checkpoint of each state that a release can save opens whole, and its search goes on from where it stood.

The files are read here by the layout in docs/checkpoints.md, and not by the project's own code.
"""

import hashlib
import json
import shutil
import struct
import zlib
from pathlib import Path
from typing import NamedTuple

import pytest

import bnb

SAMPLES = Path(__file__).parents[1] / "samples"
HEADER = struct.Struct("<16sIIQQ32s")
HEADER_BYTES = HEADER.size + 4
QUIET = {"heuristic": False, "threads": 1}  # so that counts repeat, and only the search can find the shortest tree


def powers(n, dimension):
    return [[k**2 % 11, k**3 % 13, k**5 % 17][:dimension] for k in range(n)]


def spread(n):
    return [[k**2 % 31, k**3 % 37] for k in range(n)]


LADDER = [[0, 0], [2, 0], [4, 0], [0, 3], [2, 3], [4, 3]]
KNOT = [[0, 0], [9, 1], [4, 8], [4.002, 8], [4, 8.003], [4.003, 8.002], [-3, 7]]
# A plane in 3-D, with one terminal twice and another that all but touches its neighbour.
MERGED = [*([x, y, x + y] for x, y in spread(10)), [1, 1, 2], [4 + 1e-8, 8, 12 + 1e-8]]


class Sample(NamedTuple):
    file: str
    points: list
    method: str
    gap: float = 1e-8

    def copy_to(self, path):
        return Path(shutil.copyfile(SAMPLES / self.file, path))

    def solve(self, checkpoint, **options):
        return bnb.solve(self.points, checkpoint=checkpoint, **{**QUIET, "gap": self.gap, **options})


def sample(name, *rest):
    return Sample(f"checkpoints/{name}.ckpt", *rest)


SMITH_GAP = sample("smith_gap", powers(9, 3), "smith", 0.01)
BRANCHES_TO_SMITH = sample("branches_to_smith", powers(9, 3), "smith")
COMPONENTS_TO_BRANCHES = sample("components_to_branches", powers(6, 3), "branches")
SINGLE_PRECISION = [
    Sample("smith_format_1.ckpt", powers(12, 3), "smith"),
    SMITH_GAP,
    sample("smith_merged", MERGED, "smith"),
    sample("branches_splits", spread(9), "branches"),
    sample("branches_larger_splits", spread(9), "branches"),
    sample("branches_ceilings", spread(9), "branches"),
    Sample("branches_format_1.ckpt", powers(7, 3), "branches"),  # growing
    sample("branches_joining", spread(9), "branches"),
    sample("branches_symmetric", LADDER, "branches"),
    sample("branches_killed_while_appending", spread(9), "branches"),
    sample("components_gap", powers(6, 3), "components", 0.05),
    sample("components_between_passes", spread(15), "components"),
    sample("components_before_proof", spread(15), "components"),
    sample("components_proof", powers(6, 2), "components"),
    sample("components_margin", powers(6, 2), "components"),
    sample("components_concatenating", powers(6, 2), "components"),
    Sample("components_format_2.ckpt", powers(6, 2), "components"),
    Sample("components_windows_format_2.ckpt", spread(15), "components", 0.05),
    BRANCHES_TO_SMITH,
    COMPONENTS_TO_BRANCHES,
]
DOUBLE_PRECISION = [
    sample("branches_double", KNOT, "branches"),
    sample("components_gap_double", KNOT, "components", 0.1),
    sample("components_proof_double", KNOT, "components"),
]
LEVELS_TOO_HIGH = Sample("components_format_1.ckpt", powers(6, 2), "components")
BEFORE_SEARCH = sample("before_search", powers(9, 3), "smith")
GAP_FINISHED = sample("smith_gap_finished", powers(9, 3), "smith", 0.01)
MERGED_FINISHED = sample("smith_merged_finished", MERGED, "smith")
FINISHED = [
    GAP_FINISHED,
    MERGED_FINISHED,
    sample("branches_finished", spread(9), "branches"),
    sample("components_finished", spread(15), "components"),
]
EVERY_SAMPLE = [*SINGLE_PRECISION, *DOUBLE_PRECISION, LEVELS_TOO_HIGH, BEFORE_SEARCH, *FINISHED]


def cases(samples, *marks):
    return [pytest.param(each, id=Path(each.file).stem, marks=marks) for each in samples]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search.ckpt"


def parts_of(path):
    """The blocks of rows, and the directory."""
    content = path.read_bytes()
    magic, _, _, start, end, digest = HEADER.unpack_from(content)
    assert magic == b"bnb checkpoint\r\n"
    assert digest == hashlib.sha256(content[HEADER_BYTES:end]).digest()
    return content[HEADER_BYTES:start], json.loads(content[start:end])


def values_in(path):
    return parts_of(path)[1]["values"]


def set_back(path):
    """Make a pass of `components` start again, or else the whole search. The tree, bound and counts stay."""
    blocks, directory = parts_of(path)
    progress = directory["values"].pop("progress")
    if "plan" in progress:
        directory["values"]["progress"] = {"aim": progress["aim"]}
    body = blocks + json.dumps(directory).encode()
    start = HEADER_BYTES + len(blocks)
    end = HEADER_BYTES + len(body)
    header = HEADER.pack(b"bnb checkpoint\r\n", 1, 0, start, end, hashlib.sha256(body).digest())
    path.write_bytes(header + struct.pack("<I", zlib.crc32(header)) + body)
    return path


def assert_proved(stored, result):
    optimum = bnb.solve(stored.points, method="smith").length
    assert result.status == "optimal"
    assert result.lower_bound <= optimum * (1 + 1e-12)
    assert optimum * (1 - 1e-8) <= result.length <= optimum / (1 - stored.gap)


def test_every_stored_checkpoint_is_listed():
    assert {SAMPLES / each.file for each in EVERY_SAMPLE} == set(SAMPLES.rglob("*.ckpt"))


@pytest.mark.parametrize("stored", cases(EVERY_SAMPLE))
def test_it_opens_with_its_tree_bound_and_counts(stored, path):
    values = values_in(stored.copy_to(path))
    result = stored.solve(path, time_limit=0)
    assert (result.method, result.nodes) == (stored.method, values["nodes"])
    assert result.length == pytest.approx(values["length"] * values["scale"], rel=1e-8)
    assert result.lower_bound == pytest.approx(values["lower_bound"] * values["scale"], rel=1e-8)
    assert result.tree.points[: len(stored.points)].tolist() == stored.points
    assert values_in(path).get("progress") == values.get("progress")


QUICK = [stored for stored in SINGLE_PRECISION if len(stored.points[0]) == 3]  # they share the kernels of 3-D
SLOW = [stored for stored in SINGLE_PRECISION + DOUBLE_PRECISION if stored not in QUICK]


@pytest.mark.parametrize("stored", cases(QUICK) + cases(SLOW, pytest.mark.slow))
def test_an_unfinished_search_ends_at_the_optimum_and_does_not_start_again(stored, path, tmp_path):
    nodes_before = values_in(stored.copy_to(path))["nodes"]
    resumed = stored.solve(path)
    restarted = stored.solve(set_back(stored.copy_to(tmp_path / "set back")))
    assert_proved(stored, resumed)
    assert resumed.method == restarted.method == stored.method
    assert nodes_before <= resumed.nodes < restarted.nodes
    assert "progress" not in values_in(path)


@pytest.mark.slow
def test_a_pass_whose_levels_are_too_high_is_followed_by_one_that_proves(path):
    assert_proved(LEVELS_TOO_HIGH, LEVELS_TOO_HIGH.solve(LEVELS_TOO_HIGH.copy_to(path)))


@pytest.mark.parametrize("stored", cases(FINISHED))
def test_a_finished_search_answers_without_more_nodes(stored, path):
    nodes_before = values_in(stored.copy_to(path))["nodes"]
    result = stored.solve(path)
    assert_proved(stored, result)
    assert (result.method, result.nodes) == (stored.method, nodes_before)


@pytest.mark.slow
def test_any_method_goes_on_from_before_the_search(path):
    result = BEFORE_SEARCH.solve(BEFORE_SEARCH.copy_to(path), method="branches")
    assert_proved(BEFORE_SEARCH, result)
    assert result.method == "branches"


@pytest.mark.slow
@pytest.mark.parametrize(("stored", "first"), [(BRANCHES_TO_SMITH, "branches"), (COMPONENTS_TO_BRANCHES, "components")])
def test_after_a_hand_over_the_first_method_may_still_be_named(stored, first, path):
    result = stored.solve(stored.copy_to(path), method=first)
    assert_proved(stored, result)
    assert result.method == stored.method


@pytest.mark.slow
def test_a_finished_search_goes_on_to_a_smaller_gap(path):
    narrower = GAP_FINISHED._replace(gap=1e-8)
    assert_proved(narrower, narrower.solve(narrower.copy_to(path)))


@pytest.mark.parametrize(
    ("stored", "options"),
    [
        (SMITH_GAP, {"gap": 1e-8}),
        (SMITH_GAP, {"method": "branches"}),
        (SMITH_GAP._replace(points=SMITH_GAP.points[::-1]), {}),
        (MERGED_FINISHED, {"gap": 1e-9}),
    ],
    ids=["a smaller gap", "another method", "other points", "a smaller gap after merging"],
)
def test_what_cannot_go_on_is_refused_and_the_file_stays(stored, options, path):
    before = stored.copy_to(path).read_bytes()
    with pytest.raises(bnb.InputError):
        stored.solve(path, **options)
    assert path.read_bytes() == before


def test_a_batch_finds_its_second_checkpoint_beside_the_first(path):
    batch = FINISHED[-2:]
    files = [batch[0].copy_to(path), batch[1].copy_to(f"{path}.2")]
    expected = [(stored.method, values_in(file)["nodes"]) for stored, file in zip(batch, files, strict=True)]
    results = bnb.solve_all([stored.points for stored in batch], checkpoint=path, method="smith")
    assert [(result.method, result.nodes) for result in results] == expected
