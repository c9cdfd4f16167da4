"""A beam search through the periods, one unit at a time. It solves for several rows of targets at once."""

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.hybrid.methods.priced_outputs.beam_kernels import Guide, Labels, branches, close
from gridfront.hybrid.methods.priced_outputs.guides import Guides
from gridfront.hybrid.methods.priced_outputs.problem import Paths, reachable_contents
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.dispatch.records import UNKNOWN

# A hash is a sum of such numbers, each times a cell or a timer. A collision would only lose a label.
_CODES = np.random.default_rng(0).integers(2**62, size=(2, 1024))
# So many times the width are sorted, to find the best of each cell.
_SHORTLIST = 6


class BeamSearch:
    """Each row keeps `width` labels, and only the best of those that lie in the same cells."""

    def __init__(self, guides: Guides, width: int, cell: float) -> None:
        self._guides, self._width, self._cell = guides, width, cell
        self._items, self._stores = guides.problem.units, reachable_contents(guides.problem.stores)

    def run(self, targets: Floats, needed: Floats, deadline: Deadline) -> list[Paths | None]:
        """The targets and the reserve that is needed are rows by periods."""
        guides, history = self._guides, [self._first(len(targets))]
        for t, guide in enumerate(guides.by_period):
            if deadline.passed:
                return [None] * len(targets)
            labels = history[-1]._replace(origin=np.arange(len(history[-1].cost)))
            for i in range(guides.problem.count):
                labels = self._branched(guide, labels, i, targets[labels.row, t])
            wanted = targets[labels.row, t], needed[labels.row, t]
            close(self._items, self._stores, guides.problem.reserve, guide, history[-1], labels, *wanted)
            scores = labels.cost + labels.ahead.sum(axis=1) + labels.contents @ guides.worth[t + 1]
            history.append(_taken(labels, self._best(scores, self._cells(labels), labels.row)))
        return [self._traced(history[1:], row) for row in range(len(targets))]

    def _first(self, count: int) -> Labels:
        units, rows = self._items, np.arange(count)
        rested = units.min_up + units.min_down - 1
        timers = np.select([units.was_on == UNKNOWN, units.was_on == 1], [UNKNOWN, units.min_up - 1], rested)
        nothing, contents = np.zeros((count, len(timers))), np.tile(self._stores.initial, (count, 1))
        return Labels(
            nothing, np.tile(timers, (count, 1)), nothing, contents, 0 * contents, np.zeros(count), rows, rows
        )

    def _branched(self, guide: Guide, labels: Labels, i: int, targets: Floats) -> Labels:
        guides = self._guides
        bases = (
            labels.cost
            + labels.ahead.sum(axis=1)
            - labels.ahead[:, i]
            + labels.contents @ guides.worth[guide.t]
        )
        left = targets - labels.levels[:, :i].sum(axis=1)
        found = branches(self._items, guide, labels, i, bases, left, guides.rests[guide.t][i], self._cell)
        parents = found[:, 0].astype(np.int64)
        others = self._cells(labels) - self._codes(labels.levels[:, i], labels.timers[:, i], i)
        kept = self._best(
            found[:, 5], others[parents] + self._codes(found[:, 1], found[:, 2], i), labels.row[parents]
        )
        grown, (_, levels, timers, costs, ahead, _) = _taken(labels, parents[kept]), found[kept].T
        grown.levels[:, i], grown.timers[:, i], grown.ahead[:, i] = levels, timers, ahead
        return grown._replace(cost=grown.cost + costs)

    def _codes(self, levels: Floats, timers: Floats | Ints, members: Ints | int) -> Ints:
        first, second = _CODES[:, np.remainder(members, _CODES.shape[1])]
        return (levels / self._cell).astype(np.int64) * first + timers.astype(np.int64) * second

    def _cells(self, labels: Labels) -> Ints:
        count = labels.levels.shape[1]
        codes = self._codes(labels.levels, labels.timers, np.arange(count))
        return codes.sum(axis=1) + self._codes(labels.contents.sum(axis=1), labels.row, count)

    def _best(self, scores: Floats, cells: Ints, rows: Ints) -> Ints:
        """The labels come by rows, and so do those that are kept."""
        kept, most = [np.zeros(0, np.int64)], _SHORTLIST * self._width
        for own in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(rows)) + 1):
            best = own[np.argpartition(scores[own], most)[:most]] if len(own) > most else own
            kept.append(best[np.argsort(scores[best])])
        order = np.concatenate(kept)
        order = order[scores[order] < self._guides.far / 2]
        order = order[np.sort(np.unique(cells[order], return_index=True)[1])]
        return order[np.arange(len(order)) - np.searchsorted(rows[order], rows[order]) < self._width]

    def _traced(self, history: list[Labels], row: int) -> Paths | None:
        if not len(own := np.flatnonzero(history[-1].row == row)):
            return None
        label, steps = own[history[-1].cost[own].argmin()], []
        value = float(history[-1].cost[label])
        for labels in history[::-1]:
            steps.append((labels.levels[label], labels.timers[label], labels.flows[label]))
            label = labels.origin[label]
        levels, timers, flows = map(np.array, zip(*steps[::-1], strict=True))
        return Paths(levels, timers < self._items.min_up, flows, value)


def _taken(labels: Labels, places: Ints) -> Labels:
    return Labels._make(own[places] for own in labels)
