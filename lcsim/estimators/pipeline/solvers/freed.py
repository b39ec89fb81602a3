"""The unknowns of a solution, set free for another fit that starts from it."""

import numpy as np

from lcsim.estimators.interface import Solution
from lcsim.estimators.pipeline.solvers.blocks import Finishes
from lcsim.estimators.pipeline.solvers.body_fit import Freed
from lcsim.estimators.unknowns.blocks import Block, Materials
from lcsim.world.body.body import Body
from lcsim.world.body.material_slopes import LIMITS


def freed_materials(block: Materials, body: Body) -> Freed:
    """With the limits that the body's own values have."""
    parameters = block.parameters
    values, least = np.reshape([(each.value(body), LIMITS[each.field][0]) for each in parameters], (-1, 2)).T
    return Freed(block, to_limits=least - values + 1e-9)


def _freed(block: Block, body: Body) -> Freed:
    if isinstance(block, Finishes):
        return Freed(block, to_limits=np.append(-block.values(body)[:-2], [-np.inf] * 2))
    return freed_materials(block, body) if isinstance(block, Materials) else Freed(block)


def freed_again(solution: Solution) -> list[Freed]:
    """Each block, with its prior centred where the solution is."""
    return [_freed(block, solution.state.body) for block in solution.unknowns.blocks.values()]
