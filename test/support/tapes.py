"""Random arithmetic, on floats or recorded."""

import operator
import random

from robokin_ros.kinematics.codegen.recording import Tape


def random_arithmetic(seed, inputs, cos_sin):
    """The same steps on any scalars. A sine or cosine keeps the deeper values small."""
    rng = random.Random(seed)
    values = [(x, 0) for x in (*inputs, 0.0, 1.0, -1.0, 2.0, 0.3)]
    for _ in range(rng.choice([0, 5, 60, 3000])):
        (a, depth), (b, other_depth) = rng.choice(values), rng.choice(values)
        if (depth := 1 + max(depth, other_depth)) > 3:
            values.append((0.25 * rng.choice(cos_sin(a)), 0))
        else:
            values.append((rng.choice([operator.add, operator.sub, operator.mul])(a, b), depth))
    return [rng.choice([1, -1]) * rng.choice(values)[0] for _ in range(rng.choice([0, 7, 1500]))]


def random_tape(seed):
    tape, rng = Tape(), random.Random(seed)
    arguments = [tape.argument(rng.randrange(5)) for _ in range(rng.randint(1, 3))]
    return tape, random_arithmetic(seed, [x for each in arguments for x in each], tape.cos_sin)
