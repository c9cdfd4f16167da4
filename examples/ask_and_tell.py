"""Plugs a search of your own into the hybrid, and compares it, run alone, with a built-in one."""

import numpy as np

import gridfront


class HillClimbers:
    """Each climber takes a random step, and keeps it if the new place is no worse in any way."""

    def start(self, lower, upper, rng):
        self.x, self.step, self.rng = rng.uniform(lower, upper, (40, len(lower))), (upper - lower) / 20, rng
        self.scores = np.inf

    def ask(self):
        return self.x + self.rng.normal(0, self.step, self.x.shape)

    def tell(self, x, objectives, violation):
        scores = np.column_stack([objectives, violation])
        keeps = np.all(scores <= self.scores, axis=1, keepdims=True)
        self.x, self.scores = np.where(keeps, x, self.x), np.where(keeps, scores, self.scores)


# The hybrid searches only where its first bounds leave a gap, as they do over a day of valve points.
result = gridfront.solve("deed5", algorithm=HillClimbers(), evaluations=2000, points=3, time_limit=8)
print(result)
assert result.effort.evaluations > 0

print(gridfront.compare("eed6", {"climbers": HillClimbers(), "pso": "pso-tlbo"}, runs=4, evaluations=1000))
