"""How well each ranker orders six partitions by the disagreement that an attack leaves in them.

The paper attacks each partition as hard as its own solver says, so a partition that the score
ranks low is not attacked at all. Two further ground truths take nothing from the model: every
partition meets the same fractions, once as noise and once as its own kind of threat.

Each of 40 instances gives each partition a small-world graph of 60 entities with a degree of its
own (6 to 24), a kind of threat, and FSS, DWPR and salience from Table I's ranges. The score ranks
at four budgets, from 0.2 to 0.8 of the sum of caps. A ground truth is the mean final spread of 24
runs at each level of attack; the equal levels are 0.05, 0.10, 0.15 and 0.20.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from ...monitor.settings import Partition
from ..assessor import PAPER_SOLVER, Assessor
from ..baselines import attack_tree, bayesian_graph, logical_graph, stackelberg
from ..baselines.red_team import Damage, RedTeam
from ..baselines.severity import base_score
from ..baselines.target import Target
from ..claims import Claim, at_least, kendall, rule
from ..instances import PARTITIONS, random_targets, residuals
from ..study import Study
from ..table import ResultTable, Row, Tables

_OURS = "score Θ"
_PAPER = {"attack tree": 0.07, "CVSS": 0.01, "degree": -0.41, "random": 0.0}
_SOLVED, _EQUAL, _OWN = "solver's attack", "equal attack", "equal attack, own threats"
_BUDGET_SHARES = (0.2, 0.4, 0.6, 0.8)
_EQUAL_FRACTIONS = (0.05, 0.1, 0.15, 0.2)


def measure(study: Study) -> Tables:
    found = study.executor.map(partial(_instance, study), range(study.sized(2, 3, 40)), "ranking")
    return {"ranking": ResultTable(row for rows in found for row in rows)}


def _rivals(
    targets: list[Target], own_threats: bool, random: np.random.Generator
) -> dict[str, Sequence[float]]:
    """Those that model the attack are told the threat that really acts."""
    told = targets if own_threats else [replace(each, threat="byzantine") for each in targets]
    return {
        "1/λ2": [1 / target.peer_graph.lambda2 for target in targets],
        "attack tree": list(map(attack_tree.score, told)),
        "logical graph": [logical_graph.score(target, random) for target in told],
        "Bayesian graph": list(map(bayesian_graph.score, told)),
        "Stackelberg": stackelberg.scores(told),
        "CVSS": [base_score(target.threat) for target in targets],
        "degree": [float(np.mean(target.degrees)) for target in targets],
        "random": random.random(PARTITIONS).tolist(),
    }


def _red_team(damage: Damage, updates: int, random: np.random.Generator) -> list[float]:
    """Each agent's mean damage while it learns. The team can corrupt a tenth of all entities."""
    team = RedTeam(np.full(PARTITIONS, 0.3), 0.1 * PARTITIONS, random)
    return np.mean([team.learn(damage) for _ in range(updates)], axis=(0, 1)).tolist()


def _instance(study: Study, number: int) -> list[Row]:
    random, knobs = study.random(f"ranking {number}"), study.rules.defence
    targets, seeds = random_targets(knobs.beta, random), study.sized(2, 6, 24)
    play = partial(residuals, targets, knobs=knobs, settings=study.twin, random=random)
    rivals = {
        own: {
            "red team": _red_team(partial(play, own_threats=own), study.sized(1, 2, 10), random),
            **_rivals(targets, own, random),
        }
        for own in (False, True)
    }
    alike = np.outer(np.repeat(_EQUAL_FRACTIONS, seeds), np.ones(PARTITIONS))
    equal = {name: play(alike, name == _OWN).mean(axis=0) for name in (_EQUAL, _OWN)}

    partitions = {
        str(place): Partition(fss=target.fss, dwpr=target.dwpr, salience=target.salience)
        for place, target in enumerate(targets)
    }
    assessor = Assessor(study, PAPER_SOLVER, partitions)
    lambda2, rows = [target.peer_graph.lambda2 for target in targets], []
    for share in _BUDGET_SHARES:
        assessment = assessor(share * assessor(lambda2=lambda2).total_cap, lambda2=lambda2)
        corrupted = {part.name: (1 - part.margin) * part.f_max for part in assessment.partitions}
        solved = play(np.tile([corrupted[name] for name in partitions], (seeds, 1)), False)
        for name, truth in {_SOLVED: solved.mean(axis=0), **equal}.items():
            rankers = {_OURS: assessor.standing(assessment), **rivals[name == _OWN]}
            rows += [
                {
                    "truth": name,
                    "instance": number,
                    "budget_share": share,
                    "ranker": ranker,
                    "kendall": kendall(tuple(scores), tuple(truth.round(12))),
                }
                for ranker, scores in rankers.items()
            ]
    return rows


def _by_instance(rows: ResultTable) -> dict[str, np.ndarray]:
    """Each ranker's τ on each instance: an instance's budgets are not independent samples."""
    return {
        ranker: its.grid("instance", "kendall").mean(axis=1)
        for ranker, its in rows.by("ranker").items()
    }


def _standard_error(values: np.ndarray) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values)))


def judge(tables: Tables) -> list[Claim]:
    claims = []
    for truth, rows in tables["ranking"].by("truth").items():
        taus = _by_instance(rows)
        ours = taus.pop(_OURS)
        ahead = {
            name
            for name, tau in taus.items()
            if (ours - tau).mean() > 2 * _standard_error(ours - tau)
        }
        level = ", ".join(f"{name} {taus[name].mean():.2f}" for name in taus if name not in ahead)
        claims += [
            Claim(
                f"Kendall τ of the score with measured degradation ({truth})",
                0.34,
                ours.mean(),
                at_least(ours.mean(), 0.34),
                f"standard error {_standard_error(ours):.2f}",
            ),
            Claim(
                f"The score ranks better than its rivals ({truth})",
                "all",
                f"{len(ahead)} of {len(taus)}",
                rule(
                    (ahead == set(taus), "it leads every rival by two paired standard errors"),
                    (ahead >= set(_PAPER), "the paper's four"),
                ),
                level and f"not ahead of {level}",
            ),
        ]
    taus = _by_instance(tables["ranking"].where(truth=_SOLVED))
    for name, paper in _PAPER.items():
        off = abs(taus[name].mean() - paper)
        ruling = rule((off <= 0.1, "it is within 0.1 of the paper's"), (off <= 0.2, "within 0.2"))
        detail = f"standard error {_standard_error(taus[name]):.2f}"
        claims.append(
            Claim(f"Kendall τ of {name} ({_SOLVED})", paper, taus[name].mean(), ruling, detail)
        )
    return claims


def draw(tables: Tables, figure: Figure) -> None:
    panels = figure.subplots(1, 3, sharey=True)
    for axes, (truth, rows) in zip(panels, tables["ranking"].by("truth").items(), strict=True):
        taus = _by_instance(rows)
        axes.barh(
            list(taus),
            [tau.mean() for tau in taus.values()],
            xerr=list(map(_standard_error, taus.values())),
            color=["C1" if name == _OURS else "C0" for name in taus],
        )
        axes.axvline(0, color="black", linewidth=0.8)
        axes.set(title=truth.capitalize(), xlabel="Kendall τ ± standard error", xlim=(-1, 1))
    panels[0].plot([0.34, *_PAPER.values()], [_OURS, *_PAPER], "rD", label="the paper's")
    panels[0].legend(loc="upper left", handletextpad=0)
    panels[0].invert_yaxis()
