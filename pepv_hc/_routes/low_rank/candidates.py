"""Where to start looking for pairs: on the sheets over chosen z, and at the modes of T."""

from dataclasses import replace

import numpy as np

from pepv_hc._arrays import Complex, Real, gaussian, phases
from pepv_hc._routes.low_rank.flow import Flow
from pepv_hc._routes.low_rank.graph import Graph
from pepv_hc._routes.low_rank.modes import Mode, Response
from pepv_hc._routes.low_rank.reduced import Reduced
from pepv_hc._tracking.checkpoint import Arrays
from pepv_hc._tracking.points import SAME_POINT, generic_numbers
from pepv_hc._tracking.runner import Runner

# This relative change of L gives every mode a pole in Ξ. One Newton step makes up for it.
_PERTURBATION = 1e-6
# At this distance from an eigenvalue of T, in radii, H is still accurate and its pole dominates.
_BESIDE = 1e-3
# Entries of the responses of one chunk of paths: 16 MiB.
_CHUNK_ENTRIES = 2**20


class Candidates:
    """Makes points (ξ, y, z) that are likely to be near solutions."""

    def __init__(self, model: Reduced, graph: Graph, runner: Runner, *, all_seen: bool) -> None:
        """``all_seen`` says that the problem is in general position already."""
        self._model, self._graph, self._rng = model, graph, runner.rng
        # This work is small and needs the user's functions, so it stays in this process.
        self._runner = replace(runner, executor=None, checkpoint=None)
        self._flow = self._flow_at_modes = Flow(model, Response(model, model.left), graph.inputs)
        if not all_seen:
            typical = np.linalg.norm(model.left, axis=0) / np.sqrt(model.size)
            left = model.left + _PERTURBATION * typical * gaussian(self._rng, *model.left.shape)
            self._flow_at_modes = Flow(model, Response(model, left), graph.inputs)

    def from_sheets(self, z: Complex, *, at_modes: bool = False) -> Complex:
        """By the flow from every sheet over each z."""
        flow = self._flow_at_modes if at_modes else self._flow
        y, z = self._sheets(flow.response, z)
        turns = np.rint(2 * self._rng.normal(size=len(z)))
        turns *= at_modes and self._model.norm is not None
        ends = [self._ends(flow, y, z, turns)]
        if at_modes and self._model.norm is not None:
            ends.append(self._ends(replace(flow, projective=True), y, z, turns))
        return np.vstack(ends)

    def long_vectors(self, z: Complex) -> Complex:
        """By the projective flow from every sheet over each z, which reaches pairs with ‖ξ‖ ≫ r."""
        y, z = self._sheets(self._flow.response, z)
        return self._ends(replace(self._flow, projective=True), y, z, np.zeros(len(z)))

    def neighbours(self, points: Complex) -> Complex:
        """The solutions that these are carried to when the norm goes once round zero."""
        _, y, z = self._model.parts(points[: len(points) * (self._model.norm is not None)])
        return self._ends(self._flow, y, z, np.ones(len(z)))

    @np.errstate(all="ignore")
    def from_modes(self, modes: list[Mode]) -> Complex:
        """The modes themselves, which are near solutions if the terms hardly see them."""
        model = self._model
        bases = [mode.unseen if mode.unseen.size else mode.vectors for mode in modes]
        xi = np.array([basis @ gaussian(self._rng, basis.shape[1]) for basis in bases], complex)
        xi, z = xi.reshape(-1, model.size), np.array([mode.z for mode in modes], complex)
        if model.norm is None:
            return np.vstack([model.points(xi, z), self._beside_modes(xi, z)])
        xi *= model.norm / np.sqrt(model.squared_norms(xi))[:, None]
        return np.vstack([model.points(xi, z), model.points(-xi, z)])

    def _beside_modes(self, xi: Complex, z: Complex) -> Complex:
        """For homogeneous terms: ξ = κ v + Ξ g(y), where y - H g(y) = κ Rᵀv, for each mode v."""
        model, graph, response = self._model, self._graph, self._flow.response
        points = [model.points(xi[:0], z[:0])]
        for vector, value in zip(xi, z, strict=True):
            beside = value + _BESIDE * model.radius * phases(self._rng, 1)
            _, outputs, spaces = self._spaces(response, beside)
            seen = vector @ model.right / graph.inputs
            if len(spaces) and seen.any():
                y = graph.inputs_on(self._relaxed(spaces, seen[None]))[0]
                rest = model.terms.values(y) @ (response.basis @ outputs[0]).T
                kappa = (y - rest @ model.right) / graph.inputs @ seen.conj() / np.vdot(seen, seen)
                points.append(model.points(kappa[:, None] * vector + rest, value + 0 * kappa, y))
        return np.vstack(points)

    def _sheets(self, response: Response, z: Complex) -> tuple[Complex, Complex]:
        """The points (y, z) of the curve over these z, without y = 0 and with one of each ±y."""
        model, graph = self._model, self._graph
        z, _, spaces = self._spaces(response, z)
        if model.norm is None:
            spaces = self._relaxed(spaces, gaussian(self._rng, *spaces.shape[:2]))
        y = graph.inputs_on(spaces).reshape(-1, len(graph.inputs))
        z, forms = np.repeat(z, graph.degree), y / graph.inputs @ generic_numbers(y.shape[1])
        useful = forms.real > SAME_POINT if model.mirrored else abs(forms) > SAME_POINT
        return y[useful], z[useful]

    @np.errstate(all="ignore")
    def _spaces(self, response: Response, z: Complex) -> tuple[Complex, Complex, Complex]:
        """Those z at which H is finite, and there Ξ and the forms y - H w."""
        outputs = response.at(z)
        finite = np.isfinite(outputs).all(axis=(1, 2))
        return z[finite], outputs[finite], self._graph.rows_of(response.right.T @ outputs[finite])

    def _relaxed(self, spaces: Complex, directions: Complex) -> Complex:
        """The spaces on which y - H w is a multiple of the direction, cut by a random chart."""
        others = np.linalg.svd(directions[:, None])[2][:, 1:].conj()
        charts = gaussian(self._rng, len(spaces), 1, spaces.shape[2])
        return np.concatenate([others @ spaces, charts], axis=1)

    def _ends(self, flow: Flow, y: Complex, z: Complex, turns: Real) -> Complex:
        def task(starts: Complex) -> Arrays:
            return (flow.ends(starts[:, :-2], starts[:, -2], starts[:, -1].real),)

        entries = len(z) * flow.response.entries
        chunks = np.array_split(np.column_stack([y, z, turns]), entries // _CHUNK_ENTRIES + 1)
        self._runner.progress.expect(len(z))
        return np.vstack([e for (e,) in self._runner.map("searching", task, chunks, len(chunks))])
