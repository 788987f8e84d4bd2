import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.optimize import minimize

import pfmtl
from pfmtl import bounds, datasets
from pfmtl.fast.records import Recipe
from pfmtl.trial.comparators import LEARNERS
from pfmtl.trial.regret import certificate, proof_steps, worst_case

pytestmark = pytest.mark.filterwarnings("ignore:the tasks differ in length")


def sides(run, learner, vectors, bias, **options):
    competitors = vectors.repeat(run.lengths, axis=0)
    formula = getattr(bounds, learner, bounds.across_tasks)
    linear = np.sum(run.trace.gradients * (run.trace.iterates - competitors))
    return linear, formula(vectors, bias, run.lengths, **options)


@pytest.mark.parametrize("learner", LEARNERS)
def test_an_optimiser_finds_no_worse_competitors(ragged, learner):
    options = {"wealth": 2, "radius": 2.5} | ({} if learner == "fixed_bias" else {"meta_wealth": 3})
    tasks = [(X, 50 * y) for X, y in ragged[:4]]
    run = getattr(pfmtl, learner)(tasks, trace=True, **options)
    worst = worst_case(run, learner, **options)
    found = sides(run, learner, worst.vectors, worst.bias, **options)
    np.testing.assert_allclose(found, (worst.regret[-1], worst.bound[-1]))

    def score(point):
        bias = point[:3] * (learner != "fixed_bias")
        return -np.divide(*sides(run, learner, bias + point[3:].reshape(4, 3), bias, **options))

    best = max(
        -minimize(score, start).fun for start in np.random.default_rng(0).normal(size=(3, 15))
    )
    assert 0.9 * np.divide(*found) <= best <= np.divide(*found) + 1e-6

    shorter = worst_case(
        getattr(pfmtl, learner)(tasks[:3], trace=True, **options), learner, **options
    )
    if learner != "lazy":  # whose bound has the longest task of the whole run in it
        np.testing.assert_allclose(worst.regret[:3], shorter.regret)


@pytest.mark.parametrize("learner", LEARNERS)
def test_the_slacks_add_up(ragged, learner):
    run = getattr(pfmtl, learner)([(X / 2.5, y) for X, y in ragged], trace=True)
    vectors = np.random.default_rng(0).normal(size=(6, 3))
    bias = vectors.mean(0) * (learner != "fixed_bias")
    linear, bound = sides(run, learner, vectors, bias)
    assert sum(proof_steps(run, learner, vectors, bias).values()) == pytest.approx(bound - linear)


def test_it_asks_for_a_trace(ragged):
    with pytest.raises(ValueError, match="trace=True"):
        worst_case(pfmtl.lazy(ragged, radius=2.5), "lazy")


W = np.tile([-2.0, 1, 4], (20, 1))


def tasks(radius=1.0):
    return [(radius * X, radius * y) for X, y in datasets.sample(1, W)]


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize("setting", [{"radius": 20}, {"radius": 0.1}, {"wealth": 100}])
def test_a_run_knows_how_it_was_made(learner, setting):
    run = getattr(pfmtl, learner)(tasks(setting.get("radius", 1)), trace=True, **setting)
    run = pickle.loads(pickle.dumps(run))
    worst = worst_case(run)
    assert np.all(worst.regret <= worst.bound)
    assert worst.bound[-1] == pytest.approx(sides(run, learner, *worst[2:], **setting)[1])
    bias = run.final_bias
    linear, bound = sides(run, learner, W, bias, **setting)
    slacks = proof_steps(run, learner, W, bias).values()
    assert min(slacks) >= 0
    assert sum(slacks) == pytest.approx(bound - linear)


def test_a_pair_passed_as_a_learner_tells_its_wealth():
    own = pfmtl.aggressive(tasks(), learner=partial(pfmtl.Pair, wealth=50), trace=True)
    usual = pfmtl.aggressive(tasks(), wealth=50, meta_wealth=50, trace=True)
    np.testing.assert_allclose(worst_case(own).bound, worst_case(usual).bound, rtol=1e-6)


def test_a_run_with_a_lambda_can_be_pickled():
    run = pfmtl.lazy(tasks(), learner=lambda d: pfmtl.Ball(d), loss=lambda a, y: (0, 0))
    assert pickle.loads(pickle.dumps(run)).recipe == run.recipe


@pytest.mark.parametrize(
    "claim", [{"learner": "lazy"}, {"wealth": 1}, {"meta_wealth": 2}, {"radius": 1}]
)
def test_a_contradiction_is_refused(claim):
    run = pfmtl.aggressive(tasks(2), wealth=3, radius=2, trace=True)
    with pytest.raises(ValueError, match="the run was made with"):
        worst_case(run, **claim)


def test_runs_that_no_theorem_covers():
    state = pfmtl.meta_learn(tasks(), tasks(), 0, transfer="state", trace=True)
    for run in (pfmtl.pooled(tasks(), trace=True), state):
        for name in ("aggressive", None):
            with pytest.raises(ValueError, match="pooled|meta_learn"):
                worst_case(run, name)
    with pytest.raises(ValueError, match="bias must be the one that the run had"):
        proof_steps(pfmtl.fixed_bias(tasks(), trace=True), "fixed_bias", W, W[0])


def test_thm_8_on_ragged_tasks_asks_for_the_longest(ragged, recwarn):
    worst_case(pfmtl.lazy(ragged, radius=2.5, trace=True, scale="longest"))
    assert not recwarn
    with pytest.warns(UserWarning, match="longest"):
        worst_case(pfmtl.lazy(ragged, radius=2.5, trace=True))


def test_a_stored_run_with_a_forgotten_radius_is_noticed():
    stored = replace(pfmtl.aggressive(tasks(20), radius=20, trace=True), recipe=Recipe())
    with pytest.warns(UserWarning, match="assumed"), pytest.raises(ValueError, match="radius"):
        worst_case(stored, "aggressive")


def test_a_wealth_that_the_run_cannot_know_is_asked_for(recwarn):
    run = pfmtl.fixed_bias(tasks(), learner=lambda d: pfmtl.Pair(d, wealth=50), trace=True)
    worst = worst_case(run, wealth=50)
    assert np.all(worst.regret <= worst.bound) and not recwarn
    with pytest.warns(UserWarning, match="does not know its wealth"):
        worst_case(run)


def test_comparators_are_read_against_the_runs_shape():
    run = pfmtl.aggressive(tasks(), trace=True)
    assert certificate(run, W, 4) == certificate(run, W, [4, 4, 4])
    assert certificate(run, W[0], 0) == certificate(run, W, 0)
    with pytest.raises(ValueError, match="vectors has shape"):
        certificate(run, W[:, :1], 0)
    with pytest.raises(ValueError, match="bias has shape"):
        proof_steps(run, "aggressive", W, W[0][:, None])
