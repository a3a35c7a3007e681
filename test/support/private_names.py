"""Find where a module's source uses a private name that belongs to another module.

A private attribute may be used on `self`, `cls` and `super()`. It may also be used on a class of
the same module, or on a parameter annotated with such a class, if that class defines it. The name
alone proves nothing, since two classes can both have a `_path`.
"""

import ast
import re

OF_NAMED_TUPLES = {"_asdict", "_field_defaults", "_fields", "_make", "_replace"}  # these are public
ATTRIBUTE_FUNCTIONS = {"getattr", "setattr", "hasattr", "delattr"}


def imported_names(tree):
    """The full dotted name of everything that is imported."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "a relative import would escape these tests"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def foreign_private_names(source):
    """Each offending import or attribute, as in `chain._path`."""
    tree = ast.parse(source)
    classes = {x.name: _members(x) for x in ast.walk(tree) if isinstance(x, ast.ClassDef)}
    imports = [name for name in imported_names(tree) if any(map(_is_private, name.split(".")))]
    return imports + list(_foreign_attributes(tree, classes, classes))


def _is_private(name):
    return re.fullmatch(r"_\w+", name) and not re.fullmatch(r"__\w+__", name)


def _members(kind):
    """The names that a class defines in its body or stores on `self`."""
    names = {node.name for node in kind.body if isinstance(node, ast.FunctionDef)}
    for node in kind.body:
        if isinstance(node, ast.Assign | ast.AnnAssign):
            names |= _assigned_names(node)
    for node in ast.walk(kind):
        is_stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if is_stored and ast.unparse(node.value) == "self":
            names.add(node.attr)
    return names


def _assigned_names(node):
    names = (x for x in ast.walk(node) if isinstance(x, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Store)}


def _foreign_attributes(node, classes, known):
    """`known` has the members of each name in scope that is known to be this module's own."""
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda):
        known = dict(known)
        for parameter in (x for x in ast.walk(node.args) if isinstance(x, ast.arg)):
            kind = ast.unparse(parameter.annotation).strip("'") if parameter.annotation else ""
            known[parameter.arg] = classes.get(kind, ())
        known.update(dict.fromkeys(_assigned_names(node), ()))
    owner, name = _attribute_in(node)
    is_own = owner in ("self", "cls", "super()") or name in known.get(owner, ())
    if _is_private(name) and not is_own and name not in OF_NAMED_TUPLES:
        yield f"{owner}.{name}"
    for child in ast.iter_child_nodes(node):
        yield from _foreign_attributes(child, classes, known)


def _attribute_in(node):
    """The owner and the name in `owner.name` or `getattr(owner, "name")`; else empty texts."""
    match node:
        case ast.Attribute(value=owner, attr=name):
            return ast.unparse(owner), name
        case ast.Call(func=ast.Name(id=function), args=[owner, ast.Constant(value=str(name)), *_]):
            if function in ATTRIBUTE_FUNCTIONS:
                return ast.unparse(owner), name
    return "", ""
