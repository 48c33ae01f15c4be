from itertools import islice

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from optimize.descent import judges, proposers, rules
from optimize.descent.compass import compass
from optimize.descent.line_searches import LineSearch
from optimize.descent.position import Oracle, Position, descend

ROSENBROCK = Oracle(lambda x: rosen(x.T).T, lambda x: rosen_der(x.T).T)
PARABOLA = Oracle(lambda x: (x**2).sum(axis=-1), lambda x: 2 * x)
STARTS = np.array([[-1.2, 1], [0, 0], [2, -1]])
SECANT = proposers.capped(proposers.barzilai_borwein(), 1.0)
RULES = {
    "gbb": rules.global_barzilai_borwein(),
    "nms1": rules.stabilised(SECANT, eager=False),
    "nms2": rules.stabilised(proposers.capped(proposers.barzilai_borwein(short=True), 1.0)),
    "ssc": rules.supervised(proposers.scheduled(lambda _: 1e-3), SECANT, 5),
}
FORMS = {
    "ssc, every form": rules.supervised(
        proposers.scheduled(lambda _: 1e-3),
        SECANT,
        judge=judges.selective(3),
        rival=proposers.quickprop(),
        steps=2,
        clip=50,
    ),
}


def after(count, rule, oracle, points):
    start = Position.at(oracle, np.array(points, dtype=float))
    return next(islice(descend(rule, oracle, start), count, None))


@pytest.mark.parametrize("name", RULES | FORMS)
def test_runs_side_by_side_go_where_each_would_go_alone(name):
    together = after(6, (RULES | FORMS)[name], ROSENBROCK, STARTS).points
    alone = [after(6, (RULES | FORMS)[name], ROSENBROCK, [start]).points[0] for start in STARTS]
    np.testing.assert_allclose(together, alone)


@pytest.mark.parametrize("name", RULES)
def test_rosenbrocks_valley_is_followed_to_a_bound(name):
    """With x <= 0.5, it is least at (0.5, 0.25)."""
    oracle = Oracle(ROSENBROCK.value, ROSENBROCK.gradient, lambda x: np.minimum(x, [0.5, 9]))
    ends = after(40 if name == "nms1" else 300, RULES[name], oracle, STARTS[:2]).points
    np.testing.assert_allclose(ends, [[0.5, 0.25]] * 2, atol=1e-3)


@pytest.mark.parametrize(
    ("line_search", "gain", "end"),
    [
        (LineSearch(), 3, -0.5),  # -5 and -2 are too high
        (LineSearch(interpolate=True), 3, 0),
        (LineSearch(tries=2), 3, 1),
        (LineSearch(), 1 / 16, 7 / 8),
        (LineSearch(expand=True), 1 / 16, 0),
    ],
)
def test_line_searches_on_a_parabola_worked_out_on_paper(line_search, gain, end):
    position = after(1, rules.searching(proposers.diminishing(gain), line_search), PARABOLA, [[1]])
    assert position.points[0, 0] == pytest.approx(end)
    assert position.stuck[0] == (end == 1)


@pytest.mark.parametrize("eager", [True, False])
def test_stabilisation_goes_back_to_a_line_search_when_trust_fails(eager):
    rule = rules.stabilised(proposers.scheduled(lambda _: 3), eager=eager)
    assert after(1, rule, PARABOLA, [[1]]).points[0, 0] == pytest.approx(0)


@pytest.mark.parametrize(
    ("offset", "preference", "end"), [(0, 1, 0.5), (0, 5, -1), (-2, 1, 0.5), (-2, 5, -1)]
)
def test_a_preference_favours_the_searcher_whatever_the_sign_of_the_values(offset, preference, end):
    oracle = Oracle(lambda x: PARABOLA.value(x) + offset, PARABOLA.gradient)
    rule = rules.supervised(proposers.diminishing(0.25), proposers.diminishing(1), preference)
    assert after(1, rule, oracle, [[1]]).points[0, 0] == end


def test_quickprop_solves_a_separable_quadratic_in_two_steps_unless_its_growth_is_capped():
    oracle = Oracle(lambda x: x**2 @ [1, 4], lambda x: x * [2, 8])
    free, held = (rules.trusting(proposers.quickprop(growth=growth)) for growth in (None, 2))
    np.testing.assert_allclose(after(2, free, oracle, [[1, 1]]).points, 0, atol=1e-12)
    np.testing.assert_allclose(after(2, held, oracle, [[1, 1]]).points, [[0.4, 0]], atol=1e-12)


def test_pattern_search_needs_no_smoothness_and_stops_at_a_bound():
    end = compass(lambda x: np.abs(x - [0.3, 1.4]).sum(axis=-1), np.full(2, 0.5), 0.25, 1e-4)
    np.testing.assert_allclose(end, [0.3, 1], atol=2e-4)


def gains(*each):
    return [proposers.scheduled(lambda _, gain=gain: gain) for gain in each]


def counting(oracle):
    asked = []
    return Oracle(lambda x: asked.append(x[0].size) or oracle.value(x), oracle.gradient), asked


@pytest.mark.parametrize(
    ("form", "iterations", "end", "evaluations"),
    [  # from 1, the supervisor would go to 0.8, and the searcher to -2
        ({}, 1, 0.8, 2),
        ({"clip": 0.5}, 1, 0.25, 2),
        ({"judge": judges.alternating}, 2, -1.6, 0),
        ({"judge": judges.selective(20)}, 2, -1.6, 2),
        ({"judge": judges.selective(10)}, 2, 0.64, 4),
        ({"judge": judges.taylor(1)}, 1, 0.8, 1),  # |1 - 0.4| against |1 - 6|
        ({"rival": gains(0.25)[0]}, 1, 0.5, 3),
        ({"rival": gains(0.25)[0], "handicap": 3}, 1, 0.8, 3),
    ],
)
def test_the_forms_of_supervision_worked_out_on_paper(form, iterations, end, evaluations):
    oracle, asked = counting(PARABOLA)
    position = after(iterations, rules.supervised(*gains(0.1, 1.5), **form), oracle, [[1]])
    assert position.points[0, 0] == pytest.approx(end)
    assert sum(asked) == evaluations


def test_a_searcher_with_several_steps_keeps_its_last_secant():
    position = after(1, rules.supervised(*gains(0.3, 0.25), steps=3), PARABOLA, [[1]])
    assert (position.points[0, 0], position.moves[0, 0], position.iteration) == (1 / 8, -1 / 8, 1)


def test_each_order_of_the_taylor_judge_is_closer():
    oracle = Oracle(lambda x: np.exp(x).sum(axis=-1), np.exp)
    position = after(2, rules.trusting(*gains(1e-4)), oracle, [[0, 0.5]])
    offers = position.points[:, None] + 0.1
    estimates = [judges.taylor(order)(oracle, position, offers)[0, 0] for order in (1, 2, 3)]
    errors = np.abs(estimates - oracle.value(offers)[0, 0])
    np.testing.assert_allclose(errors / (1 + np.exp(0.5)), [5.2e-3, 1.7e-4, 4.7e-6], rtol=0.2)


def test_the_taylor_judge_prefers_a_fall_where_costs_are_negative():
    oracle = Oracle(lambda x: PARABOLA.value(x) - 9, PARABOLA.gradient)
    rule = rules.supervised(*gains(0.1, 0.5), judge=judges.taylor(1))
    assert after(1, rule, oracle, [[1]]).points[0, 0] == 0
