"""The peer of the optimal control benchmark: direct collocation with CasADi and IPOPT.

    python collocation.py NAME OPTIMUM [--search]

prints the objective and the median seconds of a solve as JSON. Building the NLP and simulating the guess are not
timed. IPOPT gets exact sparse Hessians. Each problem uses the fastest settings that `--search` found among those
whose objective is within 1e-5 of OPTIMUM.
"""

from __future__ import annotations

import importlib
import itertools
import json
import math
import os
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
ca: Any = importlib.import_module("casadi")

# From the differential states, algebraic states and control to the rates and the algebraic residuals.
Equations = Callable[[Any, Any, Any], tuple[Any, Any]]


@dataclass(frozen=True)
class Settings:
    """Radau collocation of a degree on several elements per control interval, and IPOPT's settings."""

    degree: int
    elements: int
    barrier: str
    tolerance: float


class Program:
    """An NLP under construction, whose guesses follow a simulation."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.variables: list[Any] = []
        self.guess: list[float] = []
        self.bounds: list[tuple[float, float]] = []
        self.constraints: list[Any] = []
        self.limits: list[tuple[float, float]] = []

    def variable(self, guess: Sequence[float], lower: float = -math.inf, upper: float = math.inf) -> Any:
        self.variables.append(ca.SX.sym("v", len(guess)))
        self.guess += guess
        self.bounds += [(lower, upper)] * len(guess)
        return self.variables[-1]

    def constrain(self, formula: Any, lower: float = 0.0, upper: float = 0.0) -> None:
        self.constraints.append(formula)
        self.limits += [(lower, upper)] * formula.numel()

    def guessed(self, formula: Any) -> Any:
        return ca.Function("guess", [ca.vertcat(*self.variables)], [ca.SX(formula)])(self.guess)

    def stage(
        self, equations: Equations, start: Any, algebraic: Any, duration: Any, controls: Sequence[tuple[Any, Any]]
    ) -> list[tuple[Any, Any]]:
        """Collocates one interval for each control's pair of end values, and returns the states at their ends."""
        degree, elements = self.settings.degree, self.settings.elements
        points = ca.collocation_points(degree, "radau")
        slopes = ca.collocation_coeff(points)[0]
        x, z, u = ca.SX.sym("x", start.numel()), ca.SX.sym("z", algebraic.numel()), ca.SX.sym("u")
        rates, residuals = equations(x, z, u)
        model = ca.Function("model", [x, z, u], [rates, residuals])
        step = duration / (len(controls) * elements)
        times = [float(self.guessed(step)) * point for point in points]
        dae = {"x": x, "z": z, "p": u, "ode": rates, "alg": residuals}
        simulate = ca.integrator("simulate", "idas", dae, 0.0, times, {"reltol": 1e-8})
        guess, ends = self.guessed(start), []
        for first, last in controls:
            for element in range(elements):
                run = simulate(x0=guess, z0=algebraic, p=self.guessed(first))
                guess, algebraic = run["xf"][:, -1], run["zf"][:, -1]
                xs = [self.variable(run["xf"][:, k].elements()) for k in range(degree)]
                zs = [self.variable(run["zf"][:, k].elements()) for k in range(degree)]
                changes = ca.horzcat(start, *xs) @ slopes
                for k, point in enumerate(points):
                    rate, residual = model(xs[k], zs[k], first + (last - first) * (element + point) / elements)
                    self.constrain(ca.vertcat(changes[:, k] - step * rate, residual))
                start = xs[-1]
            ends.append((start, zs[-1]))
        return ends

    def solve(self, objective: Any, seconds: float) -> dict[str, float]:
        """Minimizes again and again for about so many seconds."""
        nlp = {"x": ca.vertcat(*self.variables), "f": objective, "g": ca.vertcat(*self.constraints)}
        ipopt = {"print_level": 0, "sb": "yes", "tol": self.settings.tolerance, "mu_strategy": self.settings.barrier}
        solver = ca.nlpsol("solver", "ipopt", nlp, {"print_time": False, "ipopt": {**ipopt, "max_iter": 200}})
        columns = [self.guess, *zip(*self.bounds), *zip(*self.limits)]
        arguments = dict(zip(["x0", "lbx", "ubx", "lbg", "ubg"], map(ca.DM, columns)))
        times: list[float] = []
        while sum(times) <= seconds:
            clock = time.perf_counter()
            result = solver(**arguments)
            times.append(time.perf_counter() - clock)
        found = abs(float(result["f"])) if solver.stats()["success"] else math.nan
        return {"objective": found, "seconds": statistics.median(times), "iterations": solver.stats()["iter_count"]}


def twobat(program: Program) -> Any:
    def first(x: Any, _: Any, temperature: Any) -> tuple[Any, Any]:
        forming = 0.0444 * ca.exp(-2500 / temperature) * x[0] ** 2
        decaying = 6889 * ca.exp(-5000 / temperature) * x[1]
        return ca.vertcat(-2 * forming, forming - decaying, decaying), ca.SX(0, 1)

    def second(x: Any, _z: Any, _u: Any) -> tuple[Any, Any]:
        b = x[0]
        return ca.vertcat(-0.07 * b - 8e-5 * b**2, 0.02 * b, 0.05 * b, 4e-5 * b**2), ca.SX(0, 1)

    t1, t2 = program.variable([90], 1, 180), program.variable([80], 1, 180)
    added = program.variable([0.05], 0, 0.1)
    temperatures = [program.variable([340], 298, 398) for _ in range(6)]
    x, _ = program.stage(first, ca.SX([2000, 0, 0]), ca.DM(0, 1), t1, list(itertools.pairwise(temperatures)))[-1]
    mixed = ca.vertcat((0.1 * x[1] + 600 * added) / (0.1 + added), 0, 0, 0)
    # The second stage is about as long as all five intervals of the first.
    x, _ = program.stage(second, mixed, ca.DM(0, 1), t2, [(0, 0)] * 3)[-1]
    program.constrain(x[1], 150, math.inf)
    program.constrain(t1 + t2, -math.inf, 180)
    return -(0.1 + added) * x[1]


def cooled_batch(program: Program) -> Any:
    def vessel(x: Any, z: Any, flow: Any) -> tuple[Any, Any]:
        m, c, h = x[:4], z[:4], z[4:8]
        volume, constant, rate, t, duty, profit = ca.vertsplit(z[8:])
        return ca.vertcat(ca.DM([-1, -1, 1, 1]) * rate * volume, 60 * rate * volume - duty, flow), ca.vertcat(
            c * volume - m,
            ca.DM([0.14, 0.17, 0.13, 0.125]) * (t - 298) + 0.5e-4 * (t**2 - 298**2) - h,
            ca.sum1(m / ca.DM([11000, 16000, 10500, 10000])) - volume,
            1.5e-3 * ca.exp(-20000 / (8.314 * t)) - constant,
            constant * c[0] * c[1] - rate,
            ca.dot(m, h) - x[4],
            2.5 * flow * (t - 290) - duty,
            2 * m[2] - x[5] - profit,
        )

    flows = [program.variable([2], 0, 6) for _ in range(20)]
    algebraic = ca.DM([6518, 6518, 0, 0, 0, 0, 0, 0, 0.767, 4.7e-7, 19.9, 298, 40, 0])
    ends = program.stage(vessel, ca.SX([5000, 5000, 0, 0, 0, 0]), algebraic, 1000, [(u, u) for u in flows])
    for _, z in ends[:-1]:
        program.constrain(z[11], -math.inf, 380)
    program.constrain(ends[-1][1][11], 315, 320)
    return -ends[-1][1][13]


def batch10(program: Program) -> Any:
    boiling = ca.DM([330 + 20 * i for i in range(10)])
    charge = ca.DM([20, 20, 12, 12, 6, 6, 6, 6, 6, 6])

    def column(m: Any, z: Any, reflux: Any) -> tuple[Any, Any]:
        levels = [(m / z[0], z[1])] + [(tray[:10], tray[10]) for tray in ca.vertsplit(z[2:], 11)]
        vapors = [ca.exp(10.6 * (1 - boiling / t)) * x for x, t in levels]
        residuals = [ca.sum1(m) - z[0]] + [ca.sum1(y) - 1 for y in vapors]
        residuals += [(reflux * x + vapors[-1]) / (reflux + 1) - y for (x, _), y in zip(levels[1:], vapors)]
        return -100 * vapors[-1] / (reflux + 1), ca.vertcat(*residuals)

    shares = [charge * ca.DM([0.6 ** (i * tray) for i in range(10)]) for tray in range(1, 11)]
    rough = ca.vertcat(100, 360, *(ca.vertcat(share / ca.sum1(share), 335) for share in shares))
    z = ca.SX.sym("z", 112)
    algebraic = ca.rootfinder("start", "newton", {"x": z, "g": column(charge, z, 8)[1]})(x0=rough)["x"]
    durations = program.variable([1.4, 0.7, 1.2, 1.0], 0.05, 10)
    holdups = [ca.SX(charge)]
    for duration in ca.vertsplit(durations):
        refluxes = [program.variable([8], 0.5, 30) for _ in range(3)]
        m, z = program.stage(column, holdups[-1], algebraic, duration, [(r, r) for r in refluxes])[-1]
        holdups.append(m)
        algebraic = program.guessed(z)
    for cut, i, least, purity in [(0, 0, 15, 0.98), (2, 1, 12, 0.95)]:
        product = holdups[cut] - holdups[cut + 1]
        program.constrain(ca.vertcat(ca.sum1(product) - least, product[i] - purity * ca.sum1(product)), 0, math.inf)
    program.constrain(holdups[4][1] - 0.005 * ca.sum1(holdups[4]), -math.inf, 0)
    return ca.sum1(durations)


PROBLEMS = {
    "twobat": (twobat, Settings(8, 1, "adaptive", 1e-5)),
    "cooled_batch": (cooled_batch, Settings(3, 1, "monotone", 1e-5)),
    "batch10": (batch10, Settings(6, 1, "monotone", 1e-5)),
}


def run(name: str, settings: Settings, seconds: float) -> dict[str, float]:
    program = Program(settings)
    return program.solve(PROBLEMS[name][0](program), seconds)


def search(name: str, optimum: float) -> None:
    """Prints the time of each setting, refining the elements until it is accurate enough."""
    for degree, barrier, tolerance in itertools.product(range(2, 10), ["adaptive", "monotone"], [1e-5, 1e-8]):
        for elements in [1, 2, 3, 4]:
            settings = Settings(degree, elements, barrier, tolerance)
            result = run(name, settings, 0.1)
            if not abs(result["objective"] / optimum - 1) > 1e-5:
                print(settings, result, flush=True)
                break


def main() -> None:
    name, optimum, *options = sys.argv[1:]
    if options == ["--search"]:
        search(name, float(optimum))
    else:
        print(json.dumps(run(name, PROBLEMS[name][1], 2.0)))


if __name__ == "__main__":
    main()
