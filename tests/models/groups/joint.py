"""The joint-distribution test of `Groups.sweep`, by tests/models/joint.py's method."""

from dataclasses import dataclass, replace
from unittest.mock import patch

import numpy as np

from q2_arc._models.groups import crossing as _crossing
from q2_arc._models.groups import member as _member
from q2_arc._models.groups import sampler as _sampler
from q2_arc._models.groups.sampler import Groups
from q2_arc._numerics.runtime.threads import Crew
from tests.models.groups.priors import distinct_weights, draw_prior, unit_precision
from tests.models.joint import SAMPLES, mean_log
from tests.models.network import joint as single

FREEDOM = (2.0, 6.0, 4.0)


@dataclass(frozen=True)
class Case:
    groups: int
    each: single.Case
    crossed: bool = False

    def __str__(self):
        return f"{self.groups}-groups-{self.each}{'-crossed' * self.crossed}"


CASES = [
    Case(2, single.Case(0.02, ("coupled",))),
    Case(3, single.Case(0.5, ("load", "some full"))),
    Case(2, single.Case(0.5, ("coupled", "factors", "subjects")), crossed=True),
    Case(2, single.Case(0.5, ("coupled", "tables", "some full")), crossed=True),
]


class Member(single.Simulator):
    """One group's own part. Its K is drawn with the others'."""

    def join(self, chain):
        self.chain, self.graphs = chain, iter(dict, None)
        layers = chain.abundance, chain.presence
        self.effects = [
            single.Effects(old.case.layer, layer, self.rng)
            for old, layer in zip(self.effects, layers, strict=False)
        ]

    def mean(self):
        return super().mean() + self.chain.offsets()

    def of_graph(self):
        return {}


class Simulator:
    def __init__(self, case, seed):
        self.rng = np.random.default_rng(seed)
        self.members = [Member(case.each, [seed, g]) for g in range(case.groups)]
        problems = [
            replace(member.chain.problem, freedom=freedom)
            for member, freedom in zip(self.members, FREEDOM, strict=False)
        ]
        subjects = np.arange(case.groups * SAMPLES) % 7 if case.crossed else None
        rank = 2 * ("factors" in case.each.options)
        self.chain = chain = Groups(self.rng, problems, subjects, rank)
        chain.warming, chain.linking = False, True
        for member, own in zip(self.members, chain.members, strict=True):
            member.join(own)

    def draw_parameters(self):
        chain, rng = self.chain, self.rng
        drawn = draw_prior(rng, chain.usual_size, chain.joint.freedom)
        for array, values in zip(chain.joint, drawn, strict=True):
            array[:] = values
        if chain.crossing:
            chain.traits[:] = rng.standard_normal(chain.traits.shape)
            precision = rng.gamma(_crossing.REACH_SHAPE, size=chain.reach.shape)
            chain.reach[:] = np.sqrt(_crossing.REACH_SCALE / precision)
        for member in self.members:
            member.draw_parameters()

    def draw_data(self):
        drawn = [member.draw_data() for member in self.members]
        return all(drawn)

    def statistics(self):
        chain, joint = self.chain, self.chain.joint
        kinds = chain.patterns.kind[joint.pattern[chain.pairs()]]
        chances, unit = np.exp(joint.log_chances), unit_precision(joint)
        weights = np.array([values[0] for *_, values in distinct_weights(joint)])
        standard = (weights - joint.slab[0]) / joint.slab[1]
        result = {
            "alike": np.sum(kinds == 1),
            "lacking": np.sum(kinds % 2 == 0),
            "unequal": np.sum(kinds > 2),
            "share": 1 - chances[0],
            "share that differs": chances[chain.patterns.kind > 1].sum(),
            "edges × share": len(kinds) * (1 - chances[0]),
            "lacking in the first × its share": (
                np.sum(joint.pattern == 1) * chances[1] / (1 - chances[0])
            ),
            "m²": joint.slab[0] ** 2,
            "log σ": np.log(joint.slab[1]),
            "weights": standard.sum(),
            "weights²": np.sum(standard**2 - 1),
            "log v": mean_log(joint.rate),
            "v t": np.mean(joint.rate * joint.size),
        }
        if chain.crossing:
            result |= {"a²": np.mean(chain.traits**2), "log λ": mean_log(chain.reach)}
        for g, member in enumerate(self.members):
            own = member.statistics() | {
                "edges": joint.linked[g].sum(),
                "log t": mean_log(joint.size[g]),
                "K_kk / t": unit[g].trace(),
                "log |K|": np.linalg.slogdet(unit[g])[1],
            }
            result |= {f"group {g}: {name}": value for name, value in own.items()}
        return result


def z_scores(case, replicates, steps=3, seed=0):
    """Each statistic's drift from its start, in standard errors."""
    simulator, crew, drifts = Simulator(case, seed), Crew(), []
    for _ in range(replicates):
        simulator.draw_parameters()
        while not simulator.draw_data():
            simulator.draw_parameters()
        start = simulator.statistics()
        for step in range(steps):
            if step:
                simulator.draw_data()
            simulator.chain.sweep(crew)
            simulator.chain.sweep(crew)
        end = simulator.statistics()
        drifts.append([end[name] - value for name, value in start.items()])
    scores = np.mean(drifts, axis=0) / np.std(drifts, axis=0) * replicates**0.5
    return dict(zip(start, scores, strict=True))


def _with_argument(name, position, wrong):
    right = getattr(_sampler, name)

    def update(*given):
        return right(*given[:position], wrong(given[position]), *given[position + 1 :])

    return lambda: patch.object(_sampler, name, update)


_PLAIN = Case(2, single.Case(0.5))
# A case, and what plants the fault.
FAULTS = {
    "columns": (_PLAIN, _with_argument("update_columns", 4, lambda n: n + 3)),
    "rates": (_PLAIN, _with_argument("update_rates", 2, lambda usual: 1.5 * usual)),
    "chances": (_PLAIN, _with_argument("draw_chances", 3, lambda d: d + 2)),
    "margins": (_PLAIN, lambda: patch.object(_member, "SIZE_SHAPE", 12.0)),
    "crossing": (
        replace(_PLAIN, crossed=True),
        _with_argument("update_crossing", 2, lambda precision: 4 * precision),
    ),
}
