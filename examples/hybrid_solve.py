"""A hybrid solve of a nonconvex case beside its algorithm alone, which is then refereed."""

import gridfront

case = gridfront.load("ed13")
hybrid = gridfront.solve(case, gap=1e-6)
alone = gridfront.solve(case, method="pso-tlbo", evaluations=5000, bound=False)

print(hybrid, gridfront.validate(case, alone), sep="\n\n")
hybrid.save("ed13-result")
