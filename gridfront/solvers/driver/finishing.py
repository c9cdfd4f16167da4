"""From the ends of a front to the points that are reported."""

from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Depth
from gridfront.solvers.driver.deciding import Deciding
from gridfront.solvers.driver.narrowing import Narrowing
from gridfront.solvers.driver.sweep import EpsilonSweep
from gridfront.solvers.front.archive import Item, Point
from gridfront.solvers.front.request import FrontRequest

# Of the time that is left: for the boxes, and for the preferred point.
_BOXES_SHARE = 0.9
_DECISION_SHARE = 0.1


def finish_front(
    sweep: EpsilonSweep[Item], request: FrontRequest, deadline: Deadline, spreading_share: float = 1.0
) -> list[Point[Item]]:
    count = request.points
    if count > 1 and sweep.points:
        _place_points(sweep, request, deadline, spreading_share)
    deciding = Deciding(sweep, request.preference) if request.preference and count > 2 else None
    if deciding:
        deciding.run(deadline.share(_DECISION_SHARE))
    sweep.certify(count, deadline)
    sweep.use_time_left(count, deadline)
    if deciding:
        deciding.run(deadline)
    return sweep.front(count)


def _place_points(
    sweep: EpsilonSweep[Item], request: FrontRequest, deadline: Deadline, spreading_share: float
) -> None:
    count = request.points
    if request.wants_all and sweep.can_be_enclosed:
        narrowing = Narrowing(sweep, request.most_points)
        narrowing.complete(Depth.THOROUGH, deadline)
        sweep.keeps_all = not narrowing.is_continuous
        if sweep.keeps_all:
            return
    sweep.spread(count, deadline.share(spreading_share))
    if not sweep.can_be_enclosed:
        return
    if request.front_gap:
        Narrowing(sweep, request.most_points).narrow(request.front_gap, deadline.share(_BOXES_SHARE))
    elif len(sweep.points) < count and sweep.minimiser.has_quick_milps:
        Narrowing(sweep, count).complete(Depth.QUICK, deadline.share(spreading_share))
