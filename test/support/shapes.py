"""Small robots with collision shapes, whose gaps have closed forms."""

import itertools

import numpy as np

from support.robots import chain_of, joint, urdf

BALL = '<sphere radius="0.05"/>'
FLOOR = ('<box size="4 4 0.2"/>', "0 0 -0.1")


def collision(geometry, xyz="0 0 0", rpy="0 0 0"):
    return (
        f'<collision><origin xyz="{xyz}" rpy="{rpy}"/><geometry>{geometry}</geometry></collision>'
    )


def with_shapes(text, **collisions):
    """The URDF text of `urdf`, with this text inside each named link."""
    for link, inside in collisions.items():
        assert f'<link name="{link}"/>' in text
        text = text.replace(f'<link name="{link}"/>', f'<link name="{link}">{inside}</link>')
    return text


def crane_text(more_links="", *more_joints, **collisions):
    """Three slides carry `tool0`, so q is its position. By default, a ball is above a floor."""
    text = urdf(
        f"base bridge carriage tool0 {more_links}",
        joint("x", "base", "bridge", "prismatic", axis="1 0 0"),
        joint("y", "bridge", "carriage", "prismatic", axis="0 1 0"),
        joint("z", "carriage", "tool0", "prismatic"),
        *more_joints,
    )
    return with_shapes(text, **{"base": collision(*FLOOR), "tool0": collision(BALL)} | collisions)


def crane(*arguments, **collisions):
    return chain_of(crane_text(*arguments, **collisions))


def box_triangles(lowest, highest):
    """(12, 3, 3): the surface of a box."""
    corners = np.array(list(itertools.product(*zip(lowest, highest))), float)
    quads = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
    return corners[[corner for a, b, c, d in quads for corner in ((a, b, c), (a, c, d))]]


def write_mesh(path, triangles, metres_per_unit=1.0):
    """Write an STL, OBJ or COLLADA file, by the suffix. Only COLLADA has a unit."""
    points = [" ".join(map(repr, point)) for point in np.reshape(triangles, (-1, 3)).tolist()]
    count = len(triangles)
    if path.suffix.lower() == ".stl":
        facet = (
            "facet normal 0 0 0\nouter loop\nvertex {}\nvertex {}\nvertex {}\nendloop\nendfacet\n"
        )
        text = f"solid part\n{(facet * count).format(*points)}endsolid part\n"
    elif path.suffix.lower() == ".obj":
        text = "".join(f"v {point}\n" for point in points)
        text += "".join(f"f {3 * i + 1} {3 * i + 2} {3 * i + 3}\n" for i in range(count))
    else:
        axes = "".join(f'<param name="{axis}" type="float"/>' for axis in "XYZ")
        text = f"""<?xml version="1.0"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit meter="{metres_per_unit}"/><up_axis>Z_UP</up_axis></asset>
<library_geometries><geometry id="part"><mesh>
<source id="points"><float_array id="numbers" count="{9 * count}">{" ".join(points)}</float_array>
<technique_common><accessor source="#numbers" count="{3 * count}" stride="3">{axes}</accessor>
</technique_common></source>
<vertices id="corners"><input semantic="POSITION" source="#points"/></vertices>
<triangles count="{count}"><input semantic="VERTEX" source="#corners" offset="0"/>
<p>{" ".join(map(str, range(3 * count)))}</p></triangles>
</mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="scene">
<node><instance_geometry url="#part"/></node></visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#scene"/></scene></COLLADA>"""
    path.write_text(text)
    return path
