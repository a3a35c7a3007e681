import numpy as np
import pytest
import sympy

from robokin_ros import RobokinError, Robot, derive

from support import robots, textbook
from support.references import (
    Matrices,
    assert_close,
    differenced_jacobian,
    differenced_twist,
    in_axes,
)
from support.robots import UR_Q, UR_QD, chain_of, joint, urdf


def assert_same(actual, expected):
    difference = sympy.simplify(actual - sympy.Matrix(expected))
    assert difference == sympy.zeros(*actual.shape)


def evaluated(forms, matrix, q, qd):
    numbers = forms.values | dict(zip(forms.q, q)) | dict(zip(forms.qd, qd))
    return np.array(matrix.xreplace(numbers).evalf(), float).reshape(matrix.shape)


@pytest.mark.parametrize(("arm", "quantity"), textbook.FORMS)
def test_textbook_forms_symbolically_and_numerically(arm, quantity):
    expected, chain = textbook.FORMS[arm, quantity], Robot.from_file(arm).chain()
    forms = derive(chain)
    symbolic = vars(forms) | dict(zip(forms.link_names, forms.link_twists))
    assert_same((symbolic | {"position": forms.pose[:3, 3]})[quantity], expected)

    q, qd = np.random.default_rng(1).uniform(-2, 2, (2, len(chain.joint_names)))
    numeric = {
        **{
            link: lambda i=i: chain.link_twists(q, qd)[i] for i, link in enumerate(chain.link_names)
        },
        "twist_tool": lambda: chain.twist(q, qd, "tool0"),
        "twist_base": lambda: chain.twist(q, qd),
        "planar_jacobian": lambda: chain.planar_jacobian([q])[0],
        "jacobian_base": lambda: chain.jacobian(q),
        "position": lambda: chain.pose(q)[:3, 3],
    }
    assert_close(numeric[quantity](), textbook.value_of(expected, q, qd))


def test_the_gripper_frames_normal_sliding_and_approach():
    table = {
        "convention": "modified",
        "joints": [{"type": "revolute"}, {"type": "revolute", "a": "l1"}],
        "tool": {"xyz": ["l2", 0, 0], "rpy": ["pi", "-pi/2", 0]},
        "values": {"l1": 0.5, "l2": 0.3},
    }
    chain = Robot.from_dh(table).chain()
    assert_same(derive(chain).pose, textbook.GRIPPER_POSE)
    assert_close(chain.pose([0.4, 0.9]), textbook.value_of(textbook.GRIPPER_POSE, [0.4, 0.9]))


def test_rounded_right_angles_are_read_as_exact():
    rounded = robots.UR5E_FILE.read_text().replace("1.5707963267948966", "1.570796327")
    stages = []
    forms = derive(chain_of(rounded.replace("-0.0997 0", "-0.0997 -2.04e-11")), stages.append)
    assert forms.jacobian_tool == derive(Robot.from_file("ur5e").chain()).jacobian_tool
    assert forms.jacobian_base[5, 4] == -sympy.cos(sum(forms.q[1:4]))
    assert_close(forms.angle_rounding, 1.570796327 - np.pi / 2, 1e-14)
    assert_close(evaluated(forms, forms.twist_base, UR_Q, UR_QD)[:, 0], robots.UR_TWIST_BASE, 1e-6)
    assert_close(evaluated(forms, forms.twist_tool, UR_Q, UR_QD)[:, 0], robots.UR_TWIST_TOOL, 1e-6)
    assert forms.planar_jacobian is None
    assert "outward propagation" in stages


def test_named_and_simple_angles_stay_exact():
    rows = [{"type": "revolute", "alpha": "twist"}, {"type": "revolute", "alpha": "45 deg"}]
    forms = derive(
        Robot.from_dh({"convention": "standard", "joints": rows, "values": {"twist": 0}}).chain()
    )
    assert forms.jacobian_base[5, 1] == sympy.cos(sympy.Symbol("twist"))
    assert forms.link_transforms[2][2, 2] == sympy.sqrt(2) / 2


@pytest.mark.parametrize("seed", range(10))
def test_closed_forms_of_random_trees_match_the_reference(seed):
    rng = np.random.default_rng(seed)
    text = robots.random_tree(rng, size=5)
    chain = chain_of(text, "l4", "l1", offset=(0.1, 0, 0.2))
    forms, reference = derive(chain), Matrices(text)
    q, qd = rng.uniform(-2, 2, (2, len(chain.joint_names)))

    def pose_at(q, link="l4", offset=chain.offset):
        return reference.pose("l1", link, dict(zip(chain.joint_names, q)), offset)

    jacobian, product = differenced_jacobian(pose_at, q), np.eye(4)
    assert_close(evaluated(forms, forms.pose, q, qd), pose_at(q), 1e-8)
    assert_close(evaluated(forms, forms.jacobian_base, q, qd), jacobian, 1e-6)
    assert_close(
        evaluated(forms, forms.jacobian_tool, q, qd), in_axes(pose_at(q)[:3, :3], jacobian), 1e-6
    )
    for link, transform, twist in zip(forms.link_names, forms.link_transforms, forms.link_twists):
        product = product @ evaluated(forms, transform, q, qd)
        assert_close(product, pose_at(q, link, (0, 0, 0)), 1e-8)
        expected = differenced_twist(lambda q, link=link: pose_at(q, link, (0, 0, 0)), q, qd)
        assert_close(evaluated(forms, twist, q, qd)[:, 0], in_axes(product[:3, :3], expected), 1e-6)


def test_forms_too_long_to_read_are_refused():
    links = [f"l{i}" for i in range(13)]
    skewed = (
        joint(f"j{i}", links[i], links[i + 1], xyz="0.1 0.2 0.3", rpy="0.3 0.5 0.7")
        for i in range(12)
    )
    with pytest.raises(RobokinError, match="thousands of terms"):
        derive(chain_of(urdf(links, *skewed)))
