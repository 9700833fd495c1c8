"""Each update against dense algebra, or against the density in priors.py."""

import copy
from contextlib import contextmanager
from itertools import product
from unittest.mock import patch

import numpy as np
import pytest
from scipy import linalg, special, stats

from q2_arc._models.groups import columns, crossing, prior, weights
from q2_arc._models.groups.patterns import all_patterns
from q2_arc._models.network.edges import row_prior
from q2_arc._numerics.linalg import deferred
from q2_arc._numerics.random.streams import new_streams
from tests.models.groups import joint as simulated
from tests.models.groups.priors import distinct_weights, draw_prior, log_density
from tests.models.planting import Fault, trials

pytestmark = pytest.mark.slow

STEP = 0.3


class State:
    """Well linked groups with a few samples each, and column 0 opened."""

    def __init__(self, groups, features):
        rng, usual = np.random.default_rng(0), np.ones((groups, features))
        freedom, self.samples = (
            np.array([1.0, 3, 2])[:groups],
            np.r_[30, 12, 20][:groups],
        )
        while True:
            self.joint = draw_prior(rng, usual, freedom, (-0.1, 0.3))
            degrees = np.count_nonzero(self.joint.pattern, axis=1)
            if degrees.min() >= 2 and len(set(self.joint.pattern[0])) > 2:
                break
        data = [
            rng.normal(size=(features, n)) + rng.normal(size=n) for n in self.samples
        ]
        self.scatter = np.array([x @ x.T / 2 for x in data])
        self.patterns, self.stream = all_patterns(groups), new_streams(rng, 1)[0]
        each = [deferred.new_deferred(upper) for upper in self.joint.covariance]
        self.stack = deferred.Deferred(*map(np.array, zip(*each, strict=True)))
        self.column = weights.new_column(groups, features, self.stack.upper.shape[1])
        weights.open_column(self.joint, self.stack, self.column, 0, self.scatter)
        self.given = self.joint, self.patterns, self.stack, self.column, 0

    def fill(self, row):
        """Give column 0 these patterns, and return the number of weights."""
        self.joint.pattern[0, 1:] = self.joint.pattern[1:, 0] = row
        count = 0
        for k in np.flatnonzero(self.joint.pattern[0]):
            count = weights.add_pair(*self.given, count, k)
        return count

    def gaussian(self, row):
        """The precision and linear term of those patterns' weights."""
        joint, blocks, linear = self.joint, [], []
        for g, (size, products) in enumerate(
            zip(joint.size, self.scatter, strict=True)
        ):
            unit = np.sqrt(size[0] * size[1:])
            c = products[0, 0] + (joint.freedom[g] + 2) / size[0]
            inverse = np.linalg.inv(joint.precision[g, 1:, 1:])
            blocks.append(c * np.outer(unit, unit) * inverse)
            linear.append(-unit * products[0, 1:])
        ties, others = np.zeros((0, np.size(linear))), []
        for k, labels in enumerate(self.patterns.labels[list(row)]):
            for label in range(1, labels.max() + 1):
                tie = np.outer(labels == label, np.arange(len(row)) == k)
                ties = np.vstack([ties, tie.ravel()])
                others.append(joint.freedom[labels != label].sum())
        mean, spread = joint.slab
        precision = ties @ linalg.block_diag(*blocks) @ ties.T
        precision += np.diag(spread**-2 + np.array(others))
        return precision, ties @ np.ravel(linear) + mean / spread**2

    def log_marginal(self, row):
        (precision, linear), (mean, spread) = self.gaussian(row), self.joint.slab
        if not len(linear):
            return 0.0
        total = linear @ np.linalg.solve(precision, linear)
        total -= np.linalg.slogdet(precision * spread**2)[1]
        return (total - len(linear) * (mean / spread) ** 2) / 2

    def density(self, joint):
        return log_density(joint, self.scatter, self.samples)


@contextmanager
def stepping(module, at):
    """The module's slice step number ``at`` is ``STEP``, and the others are 0.

    It yields the changes in log density that the steps were told of.
    """
    told = []

    def draw(
        stream, width, exponent, square, linear=0, inverse=0, precision=0, centre=0
    ):
        def height(u):
            s = np.exp(u)
            spread = square * s**2 + inverse / s**2 + precision * (u - centre) ** 2
            return exponent * u + linear * s - spread / 2

        told.append(height(STEP) - height(0))
        return STEP * (len(told) == at + 1)

    with patch.object(module, "draw_log_scale", draw):
        yield told


@pytest.mark.parametrize(("groups", "bell"), [(2, 5), (3, 15), (4, 52), (6, 877)])
def test_patterns_are_the_partitions_of_the_groups_and_zero(groups, bell):
    labels = np.pad(all_patterns(groups).labels, [(0, 0), (1, 0)])
    assert (
        len({(row == row[:, None]).tobytes() for row in labels}) == len(labels) == bell
    )


@trials(
    ["three"],
    Fault(prior.weight_precision, "else freedom[g]", "else 0.0"),
    Fault(weights.open_column, "+ 2.0", "+ 1.0"),
    Fault(weights.log_evidence, "small[a, c] * small[b, c]", "0.0"),
    Fault(weights.project, "score -= along", "score += along"),
    Fault(weights.remove_pair, "solved[b] = cosine * left +", "solved[b] = left +"),
    compiled=False,
)
def test_evidence_is_a_ratio_of_gaussian_integrals(trial):
    with trial.running():
        state, row = State(3, 5), [14, 9, 7, 9]
        count = weights.remove_pair(state.column, state.fill(row), 1)
        weights.project(state.column, count, 1)
        for pattern in range(1, 15):
            found = weights.log_evidence(*state.given[:2], state.column, pattern)
            dense = (state.log_marginal([first, *row[1:]]) for first in (pattern, 0))
            assert found == pytest.approx(next(dense) - next(dense), abs=1e-11)


@trials(
    ["three"],
    Fault(weights.draw_weights, "solved[b] -=", "solved[b] +="),
    compiled=False,
)
def test_weights_have_their_mean_and_covariance(trial):
    with trial.running():
        state, row, drawn = State(3, 5), [14, 7, 0, 13], []
        precision, linear = state.gaussian(row)
        for shocks in np.eye(len(linear) + 1, len(linear), -1):
            count = state.fill(row)
            with patch.object(weights, "normal", side_effect=list(shocks)):
                weights.draw_weights(None, state.column, count)
            drawn.append(state.column.solved[:count].copy())
        root = np.array(drawn[1:]) - drawn[0]
        np.testing.assert_allclose(precision @ drawn[0], linear)
        np.testing.assert_allclose(np.linalg.inv(root.T @ root), precision, atol=1e-7)


@trials(["two"], Fault(columns._scan, "+ math.log(tried)", ""), compiled=False)
def test_a_partial_scan_keeps_the_patterns_distribution(trial):
    with trial.running():
        state, rng = State(2, 4), np.random.default_rng(1)
        state.joint.log_chances[:] = np.log([0.8, 0.05, 0.05, 0.05, 0.05])
        rows = np.array(list(product(range(5), repeat=3)))
        odds = state.joint.log_chances[rows].sum(axis=1)
        exact = special.softmax(odds + [state.log_marginal(row) for row in rows])
        ends = []
        for row in rng.choice(rows, 600, p=exact):
            count = state.fill(row)
            columns._scan(state.stream, *state.given, count, 0.3, np.empty(5))
            ends.append(state.joint.pattern[0, 1:].copy())
        for k in range(3):
            seen = np.bincount(np.array(ends)[:, k], minlength=5)
            assert stats.chisquare(seen, 600 * np.bincount(rows[:, k], exact))[1] > 1e-3


@trials(
    ["two"],
    Fault(columns._relocate, "odds = math.log(", "odds = 0 * math.log("),
    Fault(columns._relocate, "odds -= log_evidence", "odds += log_evidence"),
    compiled=False,
)
def test_relocation_is_balanced(trial):
    """Feature 1 has three neighbours, and feature 2 has only that one."""
    with trial.running():
        state, flows = State(2, 5), []
        state.joint.pattern[:] = 0
        state.joint.pattern[1, 2:] = state.joint.pattern[2:, 1] = 3
        for start, end in ([3, 0, 0, 0], 2), ([0, 3, 0, 0], 1):
            chances = []
            for point in (np.arange(3) + 0.5) / 3:
                count = state.fill(start)
                with (
                    patch.object(columns, "uniform", return_value=point),
                    patch.object(columns, "exponential", return_value=Anything()),
                ):
                    columns._relocate(None, *state.given, count)
                chances.append(Anything.chance * bool(state.joint.pattern[0, end]))
            flows.append(state.log_marginal(start) + np.log(np.mean(chances)))
        assert flows[0] == pytest.approx(flows[1])


class Anything:
    """An exponential that accepts, and notes the chance that a real one would."""

    __array_ufunc__ = None

    def __gt__(self, bound):
        Anything.chance = min(np.exp(-bound), 1)
        return True


@trials(
    ["three"],
    Fault(columns._set_column, "2.0 * SIZE_SHAPE - weight", "2.0 * SIZE_SHAPE"),
    Fault(columns._set_column, "column.c[g] - weight / size", "column.c[g]"),
    compiled=False,
)
def test_one_groups_size_steps_on_its_density(trial):
    with trial.running():
        heights = []
        for at in None, 1:
            state = State(3, 5)
            count = state.fill([14, 7, 0, 13])
            weights.draw_weights(state.stream, state.column, count)
            fresh = np.empty(state.stack.upper.shape[1])
            with stepping(columns, at or 9) as told:
                for g in range(3):
                    given = state.joint, state.stack, state.column, g, 0, count
                    columns._set_column(None, *given, 0.8, fresh)
            heights.append(state.density(state.joint))
        assert heights[1] - heights[0] == pytest.approx(told[1])


@trials(["three"], Fault(columns._set_column, "-1.0 / scale", "-1.0"))
def test_columns_keep_the_inverse_and_the_ties(trial):
    with trial.running():
        state = State(3, 5)
        joint, before = state.joint, state.joint.pattern.copy()
        for _ in range(5):
            given = joint, state.patterns, state.scatter, state.samples
            columns.update_columns(state.stream, *given)
        assert (joint.pattern != before).any()
        inverse = np.triu(np.linalg.inv(joint.precision))
        np.testing.assert_allclose(
            np.triu(joint.covariance[:, :5, :5]), inverse, atol=1e-9
        )
        has_edge = np.moveaxis(state.patterns.labels[joint.pattern] > 0, 2, 0)
        assert (joint.linked == has_edge).all()
        assert ((joint.precision != 0) == (has_edge | np.eye(5, dtype=bool))).all()
        tied = [values for *_, values in distinct_weights(joint) if len(values) > 1]
        assert max(map(np.ptp, tied)) < 1e-12


@trials(
    ["three"],
    Fault(prior.update_sizes, "+ 2.0 - 2.0", "- 2.0"),
    Fault(prior._row_sums, "count + 1.0", "count + 0.5"),
    compiled=False,
)
def test_sizes_step_together_on_their_density(trial):
    with trial.running():
        state = State(3, 5)
        moved = copy.deepcopy(state.joint)
        with stepping(prior, 2) as told:
            prior.update_sizes(None, moved, state.patterns)
        jacobian = STEP * sum(2 in pair for pair, *_ in distinct_weights(moved))
        change = state.density(moved) - state.density(state.joint)
        assert change + jacobian == pytest.approx(told[2])


@trials(
    ["three"],
    Fault(prior.update_slab, "+ MEAN_SPREAD ** (-2)", ""),
    Fault(prior.update_slab, "width, count,", "width, count - 1,"),
    compiled=False,
)
def test_the_slab_follows_its_conditionals(trial):
    with trial.running():
        state = State(3, 5)

        def height(mean, spread):
            total = state.density(state.joint._replace(slab=np.array([mean, spread])))
            total += stats.norm.logpdf(mean, 0, prior.MEAN_SPREAD)
            logged = np.log(spread / prior.USUAL_SPREAD)
            return total + stats.norm.logpdf(logged, 0, prior.LOG_SPREAD)

        curve = np.polyfit([-1, 0, 1], [height(m, 0.3) for m in (-1, 0, 1)], 2)
        with stepping(prior, 0) as told, patch.object(prior, "normal", return_value=1):
            prior.update_slab(None, state.joint, state.patterns)
        mean, spread = state.joint.slab
        assert mean == pytest.approx(-curve[1] / curve[0] / 2 + (-2 * curve[0]) ** -0.5)
        assert height(mean, spread) - height(mean, 0.3) == pytest.approx(told[0])


@trials(
    ["two"],
    Fault(crossing._draw, "-2.0 * REACH_SHAPE", "-REACH_SHAPE"),
    Fault(crossing._draw, "traits.size + 2.0", "2.0"),
    Fault(crossing._draw, "(1.0, 0.0)", "(2.0, 0.0)"),
    Fault(crossing.update_crossing, "own[i] += reach[g]", "own[i] -= reach[g]"),
    compiled=False,
)
def test_crossed_subjects_follow_their_conditionals(trial):
    with trial.running():
        rng, precision = np.random.default_rng(2), State(2, 4).joint.precision
        subject, group = np.array([0, 0, 1, 2, 0, 1, 1]), np.repeat([0, 1], [4, 3])
        latent, first = rng.normal(size=(4, 7)), rng.normal(size=(4, 3))
        reach = rng.uniform(0.3, 1, (2, 4))

        def residual(traits, reach):
            return latent - reach[group].T * traits[:, subject]

        def height(traits, reach):
            """In a and log λ."""
            e = residual(traits, reach)
            total = np.einsum("ji,ijk,ki->", e, precision[group], e) + np.sum(traits**2)
            law = stats.invgamma(crossing.REACH_SHAPE, scale=crossing.REACH_SCALE)
            return np.sum(law.logpdf(reach**2) + np.log(reach**2)) - total / 2

        def run(at, shock=0):
            """With steps for the last feature alone, which is drawn after the rest."""
            own = crossing.Crossing(first.copy(), reach.copy(), subject, np.r_[0, 4, 7])
            e, shocks = residual(first, reach), [0] * 11 + [shock]
            shocked = patch.object(crossing, "normal", side_effect=shocks)
            with stepping(crossing, at) as told, shocked:
                crossing.update_crossing(None, own, precision, e)
            np.testing.assert_allclose(e, residual(*own[:2]))
            return height(*own[:2]), told

        top, told = run(99)
        assert run(99, 1)[0] == pytest.approx(top - 0.5) == run(99, -1)[0]
        assert run(9)[0] - top == pytest.approx(told[9])
        assert run(11)[0] - top + 3 * STEP == pytest.approx(told[11])


def test_a_margin_move_weighs_the_priors_of_size_and_reach_alone():
    """The auxiliary gamma is held at 1, and is then a factor t^(edges/2) exp(−t)."""
    simulator = simulated.Simulator(simulated.CASES[2], 1)
    chain = simulator.chain
    while not chain.joint.linked[1, 0].any():
        simulator.draw_parameters()
    member, edges = chain.members[1], chain.joint.linked[1, 0].sum()
    with patch.object(member, "rng") as rng:
        rng.gamma.return_value = 1.0
        member.set_row_priors()
    assert rng.gamma.call_args[0][0][0] == edges / 2

    def height(s):
        size, square = chain.joint.size[1, 0] * s**2, (chain.reach[1, 0] / s) ** 2
        total = stats.gamma.logpdf(
            size, prior.SIZE_SHAPE, 0, 1 / chain.joint.rate[1, 0]
        )
        total += stats.invgamma.logpdf(
            square, crossing.REACH_SHAPE, 0, crossing.REACH_SCALE
        )
        return total + np.log(size * square) + edges * np.log(s) - s**2

    exponent, square, linear = row_prior(member.graph, 0)
    found = exponent * np.log(1.5) - square * (1.5**2 - 1) / 2 + linear * 0.5
    assert found == pytest.approx(height(1.5) - height(1))
