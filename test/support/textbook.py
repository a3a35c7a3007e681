"""The closed forms of the four bundled small arms, as textbooks have them."""

import numpy as np
import pytest

sympy = pytest.importorskip("sympy")

q1, q2, q3, qd1, qd2, qd3 = sympy.symbols("q1:4 qd1:4")
l1, l2, L2, a1, a2 = sympy.symbols("l1 l2 L2 a1 a2")
s1, s2, s12 = map(sympy.sin, (q1, q2, q1 + q2))
c1, c2, c12 = map(sympy.cos, (q1, q2, q1 + q2))

VALUES = {l1: 0.5, l2: 0.3, L2: 0.2, a1: 0.4, a2: 0.3}

ARTICULATED_JACOBIAN = sympy.Matrix(
    [
        [-a2 * s1 * c2, -a2 * c1 * s2],
        [a2 * c1 * c2, -a2 * s1 * s2],
        [0, a2 * c2],
        [0, s1],
        [0, -c1],
        [1, 0],
    ]
)
RR_TOOL = [l1 * s2 * qd1, l1 * c2 * qd1 + l2 * (qd1 + qd2), 0, 0, 0, qd1 + qd2]
RP_TOOL = [(q2 + L2) * qd1, 0, qd2, 0, qd1, 0]

FORMS = {
    ("planar_rr", "link1"): [0, 0, 0, 0, 0, qd1],
    ("planar_rr", "link2"): [l1 * s2 * qd1, l1 * c2 * qd1, 0, 0, 0, qd1 + qd2],
    ("planar_rr", "tool0"): RR_TOOL,
    ("planar_rr", "twist_tool"): RR_TOOL,
    ("planar_rr", "twist_base"): [
        -l1 * s1 * qd1 - l2 * s12 * (qd1 + qd2),
        l1 * c1 * qd1 + l2 * c12 * (qd1 + qd2),
        *(0, 0, 0, qd1 + qd2),
    ],
    ("planar_rr", "planar_jacobian"): [
        [-l1 * s1 - l2 * s12, -l2 * s12],
        [l1 * c1 + l2 * c12, l2 * c12],
        [1, 1],
    ],
    ("planar_rp", "link1"): [0, 0, 0, 0, 0, qd1],
    ("planar_rp", "link2"): [q2 * qd1, 0, qd2, 0, qd1, 0],
    ("planar_rp", "tool0"): RP_TOOL,
    ("planar_rp", "twist_tool"): RP_TOOL,
    ("cartesian_ppp", "twist_base"): [qd2, -qd3, qd1, 0, 0, 0],
    ("articulated_rr", "position"): [a2 * c1 * c2, a2 * s1 * c2, a1 + a2 * s2],
    ("articulated_rr", "jacobian_base"): ARTICULATED_JACOBIAN,
    ("articulated_rr", "twist_base"): ARTICULATED_JACOBIAN * sympy.Matrix([qd1, qd2]),
}
GRIPPER_POSE = [
    [0, s12, c12, l1 * c1 + l2 * c12],
    [0, -c12, s12, l1 * s1 + l2 * s12],
    [1, 0, 0, 0],
    [0, 0, 0, 1],
]


def value_of(form, q, qd=()):
    numbers = VALUES | dict(zip((q1, q2, q3), q)) | dict(zip((qd1, qd2, qd3), qd))
    return np.array(sympy.Matrix(form).subs(numbers), float).squeeze()
