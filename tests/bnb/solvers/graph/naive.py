"""Slow and plainly right versions of what bnb.solvers.graph computes, and ways to run its parts."""

import itertools
import json
import math
from collections import Counter
from fractions import Fraction

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import eye, hstack, kron, lil_matrix

from bnb.base.options import checked_options
from bnb.engine.run import Run
from bnb.problems.verify import verify_result
from bnb.solvers.graph.context import Context
from bnb.solvers.graph.node import Node
from bnb.solvers.graph.prepare import prepare
from bnb.solvers.graph.search import search_node
from bnb.solvers.graph.solver import GraphSolver
from bnb.solvers.graph.subproblem import root_problem
from scripts.graph_families import SHAPES, WEIGHTS, sample_graph


def never():
    return False


def root_node(instance, strategy, threads=1):
    """With the solver's first tree as the incumbent. Also returns the solver."""
    run = Run(checked_options(threads=threads))
    prepared = prepare(instance)
    solver = GraphSolver(instance, run)
    context = Context(run, prepared.step, strategy, search_node, threads)
    return Node(context, root_problem(instance, prepared), 0.0, np.random.default_rng(0)), solver


def samples(count, sizes, most_terminals, weights=tuple(WEIGHTS)):
    random = np.random.default_rng(count)
    for seed, (shape, kind) in zip(range(count), itertools.cycle(itertools.product(SHAPES, weights))):
        n = int(random.integers(*sizes))
        yield sample_graph(shape, kind, n, int(random.integers(3, most_terminals + 1)), seed)


def problems(*arguments, **options):
    """Subproblems with at least two terminals, and the step of their costs."""
    for instance in samples(*arguments, **options):
        prepared = prepare(instance)
        problem = root_problem(instance, prepared)
        if len(problem.terminals) > 1:
            yield problem, prepared.step


def brute_force(instance):
    """The least spanning tree over all sets of vertices, in exact arithmetic."""
    terminals = set(instance.terminals.tolist())
    others = [v for v in range(len(instance.labels)) if v not in terminals]
    edges = sorted(zip(instance.weights.tolist(), instance.ends.tolist(), strict=True))
    best = math.inf
    for picks in itertools.product((False, True), repeat=len(others)):
        part = {v: v for v in (*terminals, *itertools.compress(others, picks))}
        taken = []
        for weight, (u, v) in edges:
            if u in part and v in part and part[u] != part[v]:
                part = {w: part[u] if label == part[v] else label for w, label in part.items()}
                taken.append(weight)
        if len(taken) == len(part) - 1:
            best = min(best, sum(map(Fraction, taken)))
    return float(best)


def quick_brute_force(instance):
    """The same for whole weights, with Prim's method on all sets at once."""
    n = len(instance.labels)
    terminals = instance.terminals
    weight = np.full((n, n), np.inf)
    for ends in (instance.ends, instance.ends[:, ::-1]):
        np.minimum.at(weight, tuple(ends.T), instance.weights)
    others = np.setdiff1d(np.arange(n), terminals)
    is_open = np.ones((2 ** len(others), n), bool)
    is_open[:, others] = np.arange(len(is_open))[:, None] >> np.arange(len(others)) & 1
    is_open[:, terminals[0]] = False
    distance = np.tile(weight[terminals[0]], (len(is_open), 1))
    total = 0
    sets = np.arange(len(is_open))
    while is_open.any():
        offered = np.where(is_open, np.minimum(distance, 1e300), np.inf)
        nearest = offered.argmin(axis=1)
        total += np.where(is_open.any(axis=1), offered[sets, nearest], 0)
        is_open[sets, nearest] = False
        distance = np.minimum(distance, weight[nearest])
    return total.min()


def distances(network, length):
    n = len(network.is_terminal)
    table = np.where(np.eye(n), 0, np.inf)
    table[network.head[network.twin], network.head] = length
    for via in range(n):
        table = np.minimum(table, table[:, via, None] + table[via])
    return table


def dreyfus_wagner(problem):
    """The optimum of a subproblem's network."""
    table = distances(problem.network, problem.network.cost)
    root, *targets = problem.terminals
    best = {0: np.zeros(len(table))} | {1 << k: table[target] for k, target in enumerate(targets)}
    for members in range(1, 1 << len(targets)):
        if members not in best:
            parts = [part for part in range(1, members) if part & members == part]
            joined = np.min([best[part] + best[members ^ part] for part in parts], axis=0)
            best[members] = (table + joined).min(axis=1)
    return best[(1 << len(targets)) - 1][root]


def flow_model(problem):
    """A and b of flow conservation, for the flows ordered by arc and then commodity, as outflow - inflow."""
    network = problem.network
    root, *targets = problem.terminals
    incidence = lil_matrix((problem.vertex_count, len(network.head)))
    for arc, head in enumerate(network.head):
        incidence[problem.tail[arc], arc], incidence[head, arc] = 1, -1
    supply = np.zeros((problem.vertex_count, len(targets)))
    supply[root], supply[targets, range(len(targets))] = 1, -1
    return kron(incidence, eye(len(targets))), supply.ravel()


def flow_optimum(problem, step, integer=False):
    """HiGHS's value of the flow formulation, in steps."""
    conservation, supply = flow_model(problem)
    arcs = len(problem.network.head)
    flows = conservation.shape[1]
    return linprog(
        np.concatenate([problem.network.cost / step, np.zeros(flows)]),
        A_ub=hstack([-kron(eye(arcs), np.ones((flows // arcs, 1))), eye(flows)]),
        b_ub=np.zeros(flows),
        A_eq=hstack([lil_matrix((len(supply), arcs)), conservation]),
        b_eq=supply,
        bounds=(0, 1),
        integrality=np.arange(arcs + flows) < arcs * integer,
        options={"mip_rel_gap": 0},
    ).fun


def assert_clean_tree(instance, result):
    """The result survives JSON, is a tree of its length, and has only terminals as leaves."""
    verify_result(instance, json.loads(result.to_json()))
    degrees = Counter(vertex for edge in result.tree.edges for vertex in edge)
    assert all(degrees[vertex] >= 2 for vertex in result.tree.steiner_vertices)
