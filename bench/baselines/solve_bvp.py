"""Times SciPy's solve_bvp on first-price equilibria, at its fastest settings that are accurate enough.

The request comes as JSON on standard input from bench/equilibrium_test.go, and the answer goes to standard output.

The unknowns are each type's cost and the bid, against z, the mean of the costs, so that the domain is fixed.
The costs start at 0, and the bid meets its known slope just short of the singular end, z = 1.
"""

import json
import sys
import time
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_bvp  # type: ignore[import]
from scipy.interpolate import CubicHermiteSpline  # type: ignore[import]

Array = NDArray[np.float64]

TOLERANCES = [10 ** (-k / 2) for k in range(4, 15)]
FIRST_NODES = [20, 32, 48, 72]
SHORTFALL = 1e-3
MAX_NODES = 3000


@dataclass
class Timing:
    seconds: float
    error: float
    setting: str


class Game:
    """Costs come as tables of survival over density, which a spline reads faster than a formula would."""

    def __init__(self, spec: dict[str, Any]) -> None:
        self.bidders: Array = np.array(spec["Bidders"], dtype=float)
        self.power: Array = 1.0 - np.array(spec["RiskAversion"], dtype=float)
        self.reference: Array = np.array(spec["Bids"], dtype=float)
        self.types = len(self.bidders)
        self.rivals = float(self.bidders.sum()) - 1
        grid = np.linspace(0, 1, len(spec["Mills"][0]))
        self.mills = [CubicHermiteSpline(grid, m, s) for m, s in zip(spec["Mills"], spec["MillsSlopes"])]
        self.top_slope = 1 + float(self.power.mean()) / self.rivals

    def hazards(self, y: Array) -> tuple[Array, Array]:
        """Returns each type's hazard of bids, and its weight (1 - eta)/(bid - cost)."""
        weight = self.power[:, None] / (y[-1] - y[:-1])
        hazard = self.bidders @ weight / self.rivals - weight
        if hazard.min() < 0:  # some type does not bid everywhere
            bidding = self.bidders[:, None] * (hazard > 0)
            total = (bidding * weight).sum(axis=0) / (bidding.sum(axis=0) - 1)
            hazard = np.maximum(total - weight, 0)
        return hazard, weight

    def slopes(self, _z: Array, y: Array) -> Array:
        speed = np.ones_like(y)
        speed[:-1] = self.hazards(y)[0]
        for k, mills in enumerate(self.mills):
            speed[k] *= mills(y[k])
        result: Array = speed * (self.types / speed[:-1].sum(axis=0))
        return result

    def jacobian(self, _z: Array, y: Array) -> Array:
        hazard, weight = self.hazards(y)
        active = hazard > 0
        bidding = self.bidders[:, None] * active
        ratio = np.array([mills(cost) for mills, cost in zip(self.mills, y)])
        ratio_slope = np.array([mills(cost, 1) for mills, cost in zip(self.mills, y)])
        rise = weight * weight / self.power[:, None]
        own = np.arange(self.types)
        by = np.zeros((self.types + 1, *y.shape))
        by[:-1, :-1] = (ratio * active)[:, None] * (bidding * rise / (bidding.sum(axis=0) - 1))
        by[own, own] -= ratio * active * rise
        by[:-1, -1] = -by[:-1, :-1].sum(axis=1)
        by[own, own] += ratio_slope * hazard
        speed = np.ones_like(y)
        speed[:-1] = ratio * hazard
        total = speed[:-1].sum(axis=0)
        result: Array = (by - (speed / total)[:, None] * by.sum(axis=0)) * (self.types / total)
        return result

    def cold_start(self, nodes: int) -> tuple[Array, Array]:
        """Returns a mesh, and curves on it that have the known slopes at the top."""
        z = (1 - SHORTFALL) * (1 - np.cos(np.linspace(0, np.pi, nodes))) / 2
        lean = (self.power - self.power.mean()) / (self.rivals * self.top_slope)
        return z, np.vstack([z - lean[:, None] * z * (1 - z), 1 - (1 - z) / self.top_slope])

    def solve(self, start: tuple[Array, Array], tolerance: float) -> Any:
        top_bid = 1 - (1 - start[0][-1]) / self.top_slope
        at_bottom = np.diag([1.0] * self.types + [0.0])
        at_top = np.eye(self.types + 1) - at_bottom
        return solve_bvp(
            self.slopes,
            lambda bottom, top: np.append(bottom[:-1], top[-1] - top_bid),
            *start,
            fun_jac=self.jacobian,
            bc_jac=lambda _bottom, _top: (at_bottom, at_top),
            tol=tolerance,
            max_nodes=MAX_NODES,
        )

    def error(self, solution: Any, costs: Array) -> float:
        """Returns the largest error in the lowest bid and in each type's bids at the costs."""
        bids = [solution.y[-1, :1]]
        for k in range(self.types):
            low, high = np.zeros_like(costs), np.full_like(costs, solution.x[-1])
            for _ in range(32):
                middle = (low + high) / 2
                below = solution.sol(middle)[k] < costs
                low, high = np.where(below, middle, low), np.where(below, high, middle)
            bids.append(solution.sol(low)[-1])
        return float(np.abs(np.concatenate(bids) - self.reference).max())


def try_settings(request: dict[str, Any], games: list[Game], centre: Game, nodes: int) -> Timing | None:
    """Returns the timing at the loosest tolerance that is accurate enough for every game."""
    costs = np.array(request["Costs"])
    for tolerance in TOLERANCES:
        near = centre.solve(centre.cold_start(nodes), tolerance) if request["Warm"] else None
        if near is not None and not near.success:
            return None

        def solve(game: Game) -> Any:
            return game.solve(game.cold_start(nodes) if near is None else (near.x, near.y), tolerance)

        error = 0.0
        for game in games:
            solution = solve(game)
            if not solution.success:
                return None
            error = max(game.error(solution, costs), error)
            if not error <= request["Accuracy"]:
                break
        else:
            start, rounds = time.process_time(), 0
            while time.process_time() < start + request["Seconds"]:
                rounds += 1
                for game in games:
                    solve(game)
            seconds = (time.process_time() - start) / (rounds * len(games))
            return Timing(seconds, error, f"tol {tolerance:.0e}, {nodes} nodes")
    return None


def main() -> None:
    request = json.load(sys.stdin)
    games, centre = [Game(spec) for spec in request["Games"]], Game(request["Centre"])
    with np.errstate(all="ignore"):
        timings = [try_settings(request, games, centre, nodes) for nodes in FIRST_NODES]
    solved = [timing for timing in timings if timing is not None]
    json.dump(asdict(min(solved, key=lambda timing: timing.seconds)) if solved else {}, sys.stdout)


if __name__ == "__main__":
    main()
