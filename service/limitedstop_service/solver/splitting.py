"""Where to split a branch whose bound is still too high."""

import numpy as np

from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.problem import Split
from limitedstop_service.solver.branches import Branch, Waiting
from limitedstop_service.solver.kernels.line import FREE, SERVE, SKIP, Line
from limitedstop_service.solver.tuning import BRANCHING
from limitedstop_service.solver.workspace import Workspace


def halves(
    work: Workspace, split: Split, line: Line, branch: Branch, gap: float, mixture: Floats | None
) -> list[Waiting]:
    """The likelier half comes last. `line` is the one on which the branch was bounded."""
    node, whole, stop = branch.node, branch.stored(), None
    if work.problem.corridor.express_savings:
        if (work.line_for(branch).dwell < line.dwell - BRANCHING.stale_dwell).any():
            return [whole]  # the sweeps have ruled a segment out, so the bound is stale
        segment = segment_to_split(work, split, branch, gap)
        if segment is not None:
            used = whole._replace(choice=work.segments.using(segment, node.choice))
            unused = whole._replace(barred=(*whole.barred, segment))
            is_likely = (node.served == used.choice)[used.choice != FREE].all()
            return [unused, used] if is_likely else [used, unused]
        stop = work.segments.stop_in_a_loss(node.choice, work.tables.lean > 0)
    if stop is None:
        stop = _most_at_stake(line, branch, mixture)
    likely = node.served[stop] if mixture is None else mixture[stop] > 0.5
    choices = np.array([node.choice, node.choice])
    choices[:, stop] = (SKIP, SERVE) if likely else (SERVE, SKIP)
    return [whole._replace(choice=choice) for choice in choices]


def segment_to_split(work: Workspace, split: Split, branch: Branch, gap: float) -> int | None:
    least_stake = BRANCHING.segment_share * gap / split.natural_share
    return work.segments.to_branch_on(branch.node.choice, branch.barred, least_stake)


def _most_at_stake(line: Line, branch: Branch, mixture: Floats | None) -> int:
    """A busy stop that delays many, at which the chains need high prices to agree, and about which
    they or the mixture of plans are least sure."""
    node = branch.node
    passing = (np.append(0.0, line.load) + np.append(line.load, 0.0) - line.busy) / 2
    score = np.abs(node.prices).sum(axis=1) * line.busy * (passing * line.dwell) ** 2 + 1e-12
    serving = mixture if branch.squares is None else branch.squares.serving
    if serving is not None:
        score *= np.minimum(serving, 1 - serving).clip(0) + BRANCHING.least_doubt
    return int(np.where(node.choice == FREE, score, -1).argmax())
