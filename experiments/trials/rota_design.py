"""`edsim rota` beside Erlang C with an integer program, under the same rules and budget.

    python -m experiments.trials.rota_design
    python -m experiments.trials.rota_design --departments urgent-care --spends 1 --seeds 3

No setting of `edsim rota` was chosen on these departments. The French one is calibrated from the
public log in EDSIM_REFERENCE_DATA, unless the folder has its french.toml already.

Erlang C is tried in two ways. `cheapest_for` is the textbook's: the staff that each hour needs for
a target wait, and then the cheapest shifts that cover them. `least_waiting` spends the whole budget
where the formula says that it saves most. Both are tried with several lags and shares of the work.
As many replications as `edsim rota` searches with then choose among all their rotas.
"""

import argparse
import os
import time
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import edsim
from edsim.jobs.rostering.integer_program import RotaProgram
from edsim.jobs.rostering.local_search import local_optimum
from edsim.jobs.rostering.problem import cover_problem, learnable, without_costs
from edsim.jobs.rostering.rules import RotaRules
from edsim.jobs.rostering.search import usual_size
from edsim.jobs.rostering.staff import by_hour, staff_of
from edsim.systems.department.system import Department
from edsim.time_units import WEEK_HOURS
from experiments.markdown import table
from experiments.trials.erlang_staffing import mean_wait, servers_for, work_of
from optimize.arrays import Floats
from optimize.judging.intervals import interval
from optimize.problem import Problem
from optimize.problem.seeds import Purpose, seeds

UNITS = {"urgent-care": (), "french": (), "rome": ("MU", "SU")}
LAGS = (0, 1, None)  # hours; with None, each step's work falls when it would with no queues
SHARES = (0.7, 0.85, 1.0, 1.15)  # of the work that is staffed for
WAITS = (120, 60, 30, 15, 8, 4, 2)  # targets, in minutes
FULL = 0.95  # the load beyond which the formula's wait, which runs to infinity, goes on in a line
FIRST_SEED, FRESH, FRESH_SEED = 200, 200, 1000


class Erlang:
    """A pool is a set of staff groups, with the work that only they can do."""

    def __init__(self, department: Department, program: RotaProgram) -> None:
        self.program, self.arrivals, layout = program, department.arrivals, department.layout
        names = [each.name for each in program.staff]
        able = {
            tuple(sorted(layout.units[claim.resource] for claim in need))
            for stage in layout.stages
            for need in stage.needs
        }
        pools = sorted(each for each in able if set(each) <= set(names))
        self.work = list(work_of(department, pools, names).values())
        self.members = np.array([np.isin(names, pool) for pool in pools])  # (pool, group)
        self.covers = list(self._by_pool(program.cover).transpose(1, 2, 0))  # (hour, candidate)
        self.most = 2 * max(each.today.max() for each in program.staff)  # on one shift

    def _by_pool(self, covers: Floats) -> Floats:
        return np.asarray(self.members @ covers.reshape(len(covers), -1, WEEK_HOURS))

    def rotas(self) -> Iterator[tuple[str, Floats]]:
        for lag, share in product(LAGS, SHARES):
            loads = [share * work.loads(self.arrivals, lag) for work in self.work]
            setting = f"lag {'by step' if lag is None else lag}, share {share}"
            yield f"least waiting, {setting}", self.least_waiting(loads)
            if share in SHARES[::2]:
                yield f"cheapest cover, {setting}", self.cheapest_for(loads)

    def cheapest_for(self, loads: Sequence[Floats]) -> Floats:
        """Each budget buys the shortest of the target waits that it can."""
        program, best = self.program, self.program.cheapest
        for wait in WAITS:
            needs = [
                servers_for(load, wait / work.minutes)
                for work, own in zip(self.work, loads, strict=True)
                for load in own
            ]
            prices = (program.costs.T / program.costs_today).sum(axis=1)
            counts = self._solve(prices, np.vstack(self.covers), np.array(needs), is_bound=False)
            if not (is_affordable := program.costs @ counts <= program.budgets).any():
                break
            best = np.where(is_affordable @ program.costs > 0, counts, best)
        return best

    def least_waiting(self, loads: Sequence[Floats]) -> Floats:
        """The least number waiting over the week, with the same polish as in `edsim rota`.

        In the integer program, each period's queue lies above all of its chords.
        """
        servers = np.arange(int(np.max(loads) + 3 * np.max(loads) ** 0.5) + 4)
        queues = np.vectorize(_waiting)(
            servers, np.array(loads)[..., None]
        )  # (pool, hour, servers)
        rows, chords, periods = [], [], list[int]()
        for cover, own in zip(self.covers, queues, strict=True):
            kinds, kind = np.unique(cover, axis=0, return_inverse=True)
            for number, row in enumerate(kinds):
                queue = own[kind.ravel() == number].sum(axis=0)
                slopes = np.diff(queue)[queue[:-1] > 1e-3]
                rows += [-slope * row for slope in slopes]
                chords += list(queue[: len(slopes)] - slopes * servers[: len(slopes)])
                periods += [max(periods, default=-1) + 1] * len(slopes)
        above = np.eye(max(periods) + 1)[periods]
        prices = np.r_[0 * rows[0], np.ones(above.shape[1])]
        counts = self._solve(prices, np.hstack([rows, above]), np.array(chords), is_bound=True)

        def waiting(covers: Floats) -> Floats:
            staffed = self._by_pool(covers).round().astype(int).clip(0, servers[-1])
            return np.asarray(
                np.take_along_axis(queues[None], staffed[..., None], 3).sum((1, 2, 3))
            )

        return local_optimum(self.program, waiting, counts)[0]

    def _solve(self, prices: Floats, matrix: Floats, least: Floats, *, is_bound: bool) -> Floats:
        """The variables are the counts, any more that `matrix` has, and the times that are used."""
        program = self.program
        count, most = len(program.cover), self.most
        times = sparse.block_diag([np.eye(g.times.max() + 1)[g.times] for g in program.groups])
        groups = sparse.block_diag([np.ones((1, g.times.max() + 1)) for g in program.groups])
        pad, high = ((0, 0), (0, len(prices) - count)), program.high.copy()
        high[len(high) - len(program.budgets) :] = program.budgets if is_bound else np.inf
        blocks = [
            ([matrix, None], least, np.full(len(least), np.inf)),
            ([np.pad(program.matrix, pad), None], program.low, high),
            ([np.pad(np.eye(count), pad), -most * times], [-most] * count, [0] * count),
            ([None, groups], [0] * len(program.staff), [s.most_shifts for s in program.staff]),
        ]
        rows, lows, highs = zip(*blocks, strict=True)
        whole = sparse.bmat([[b if b is None else sparse.coo_matrix(b) for b in r] for r in rows])
        used = np.ones(times.shape[1])
        found = milp(
            np.r_[prices, 0 * used],
            constraints=LinearConstraint(whole, np.concatenate(lows), np.concatenate(highs)),
            integrality=np.r_[np.arange(len(prices)) < count, used],
            bounds=Bounds(0, np.r_[np.full(len(prices), np.inf), used]),
            options={"node_limit": 1, "mip_rel_gap": 0.02},  # as for `edsim rota`
        )
        return program.cheapest if found.x is None else np.asarray(found.x[:count].round() + 0.0)


def _waiting(servers: int, load: float) -> float:
    """The mean number in the queue, by Erlang C and Little's law."""
    if load <= FULL * servers:
        return load * mean_wait(servers, load) if load else 0.0
    full = FULL * max(servers, 1)
    return full * mean_wait(max(servers, 1), full) + (load - FULL * servers) / (1 - FULL) ** 2


def best_of(problem: Problem, covers: Floats, replications: int, seed: int) -> int:
    """By successive halving: each round has an equal share of the replications."""
    left = np.sort(np.unique(covers, axis=0, return_index=True)[1])
    rounds, used = max(int(np.ceil(np.log2(len(left)))), 1), 0
    totals, runs = np.zeros(len(covers)), seeds(seed, Purpose.SEARCH, replications)
    while len(left) > 1:
        own = runs[used : used + max(replications // rounds // len(left), 1)]
        totals[left] += problem.signs[0] * problem.simulator(covers[left], own)[..., 0].sum(axis=1)
        left, used = left[np.argsort(totals[left])[: -(-len(left) // 2)]], used + len(own)
    return int(left[0])


def trial(scenario: edsim.Scenario, units: Sequence[str], spend: float, count: int) -> list[str]:
    """A row of the table: changes from today in the first objective, and the difference."""
    department = scenario.system
    assert isinstance(department, Department)
    program = RotaProgram(staff_of(department, units, RotaRules(spend=spend)), spend)
    searched = learnable(without_costs(scenario, None))[0]
    problem = cover_problem(searched, [each.name for each in program.staff], "compiled")
    started = time.process_time()
    settings, rotas = zip(*Erlang(department, program).rotas(), strict=True)
    assert program.allows(np.array(rotas)).all()
    print(f"  {len(rotas)} rotas from Erlang C in {time.process_time() - started:.0f} s")
    covers, ours, theirs, verdicts = np.array(rotas) @ program.cover, [], [], []
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        started = time.process_time()
        design = edsim.rota(scenario, spend=spend, units=units, seed=seed, workers=1)
        seconds = time.process_time() - started
        best = best_of(problem, covers, usual_size(scenario), seed)
        ours.append(np.concatenate([week.cover for week in design.staff]))
        theirs.append(covers[best])
        verdicts.append(design.findings.verdict)
        spent = program.costs @ rotas[best] / program.costs_today
        print(f"  seed {seed}: {verdicts[-1]} in {seconds:.0f} s; {settings[best]}, spends {spent}")
    today = np.concatenate([by_hour(each.today) for each in program.staff])
    fresh = seeds(FRESH_SEED, Purpose.MEASUREMENT, FRESH)
    values = problem.simulator(np.array([today, *ours, *theirs]), fresh)[..., 0]
    own, other = values[1:].reshape(2, count, FRESH) - values[0]
    mean, low, high = interval((own - other).mean(axis=0))
    cells = [", ".join(f"{each:+.2f}" for each in side.mean(axis=1)) for side in (own, other)]
    return [
        f"{values[0].mean():.1f}",
        *cells,
        f"{mean:+.2f} ({low:+.2f} to {high:+.2f})",
        ", ".join(verdicts),
    ]


def load(name: str, out: Path) -> edsim.Scenario:
    if name == "urgent-care":
        return edsim.load_scenario(Path(__file__).with_name("urgent_care.toml"))
    if name == "french" and not (out / "french.toml").exists():
        log = Path(os.environ["EDSIM_REFERENCE_DATA"], "french_ed_waits", "base_tot.csv")
        edsim.calibrate(log, columns={"wait": "D.total"}).save(out / "french.toml")
    return edsim.load_scenario(out / "french.toml" if name == "french" else name)


def main() -> None:
    parser = argparse.ArgumentParser(description="`edsim rota` beside Erlang C.")
    parser.add_argument("--out", type=Path, default=Path("results/rota-design"))
    parser.add_argument("--departments", default=",".join(UNITS))
    parser.add_argument("--spends", default="1,1.1")
    parser.add_argument("--seeds", type=int, default=1)
    given, rows = parser.parse_args(), []
    given.out.mkdir(parents=True, exist_ok=True)
    for spend, name in product(given.spends.split(","), given.departments.split(",")):
        found = trial(load(name, given.out), UNITS.get(name, ()), float(spend), given.seeds)
        rows.append([name, spend, *found])
        print(*rows[-1], sep=" | ", flush=True)
    headers = ["Department", "Spend", "Today", "edsim rota", "Erlang C", "Difference", "Verdict"]
    print(table(headers, rows))


if __name__ == "__main__":
    main()
