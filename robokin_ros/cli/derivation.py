"""Format closed forms as text or LaTeX, in textbook notation such as s1 and c12."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import sympy

from robokin_ros.kinematics.symbolic.closed_forms import ClosedForms

_TEXT_WIDTH = 100  # characters in a line of text; it fits a wide terminal
_LATEX_WIDTH = 140  # characters of a matrix, as text, that fit across a landscape page
_LATEX_TERMS_PER_LINE = 4  # terms of a long sum that fit across that page
_NEGLIGIBLE_ROUNDING = 1e-14  # rad; less is floating-point error, and is not reported
_LATEX_ESCAPES = {
    **{character: "\\" + character for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


class _Section(NamedTuple):
    """One titled part of the derivation, with its matrices by name."""

    title: str
    matrices: dict[str, sympy.Matrix]


def as_text(forms: ClosedForms) -> str:
    """The derivation as plain text."""
    notation = _Notation(forms)
    lines = _legend(forms)
    for title, matrices in _sections(forms):
        lines += ["", title]
        for name, matrix in matrices.items():
            cells = [[notation.text(entry) for entry in row] for row in matrix.tolist()]
            lines += [f"  {line}" for line in _text_matrix(name, cells)]
    return "\n".join(lines)


def as_latex(forms: ClosedForms) -> str:
    """The derivation as a complete LaTeX document."""
    notation = _Notation(forms)
    lines = [
        r"\documentclass{article}",
        r"\usepackage{amsmath}",
        r"\usepackage[landscape,margin=15mm]{geometry}",
        r"\setcounter{MaxMatrixCols}{30}",
        r"\allowdisplaybreaks",
        r"\begin{document}",
        *(rf"\noindent {_escaped(line)}\par" for line in _legend(forms)),
    ]
    for title, matrices in _sections(forms):
        lines.append(rf"\subsection*{{{_escaped(title)}}}")
        for name, matrix in matrices.items():
            lines += _latex_matrix(r"\omega" if name == "w" else name, matrix, notation)
    return "\n".join([*lines, r"\end{document}"])


def _legend(forms: ClosedForms) -> list[str]:
    """The opening lines, which say what each symbol means."""
    lines = [f"{forms.link_names[-1]} relative to {forms.link_names[0]}"]
    lines += [f"{symbol} is {name}" for symbol, name in zip(forms.q, forms.joint_names)]
    lines += [f"{symbol} = {value:g}" for symbol, value in forms.values.items()]
    if _has_short_form(forms):
        lines.append("s1 is sin(q1), c12 is cos(q1 + q2), and so on.")
    if forms.angle_rounding > _NEGLIGIBLE_ROUNDING:
        lines.append(
            f"Angles were rounded to multiples of pi/12 by up to {forms.angle_rounding:.1g} rad."
        )
    return lines


def _sections(forms: ClosedForms) -> Iterator[_Section]:
    """The parts of the derivation, in the order in which they are printed."""

    def halves(twist: sympy.Matrix) -> dict[str, sympy.Matrix]:
        return {"w": twist[3:, :], "v": twist[:3, :]}

    names = forms.link_names
    for before, link, transform in zip(names, names[1:], forms.link_transforms[1:]):
        yield _Section(f"Transform of {link} in {before}", {"T": transform})
    for link, twist in zip(names[1:], forms.link_twists[1:]):
        yield _Section(f"Velocity of {link}, in its own axes", halves(twist))
    columns = {name: forms.pose[:3, column] for column, name in enumerate("nsap")}
    yield _Section("Tool pose: normal, sliding, approach, position", columns)
    yield _Section("Tool twist, in tool axes", halves(forms.twist_tool))
    yield _Section("Tool twist, in base axes", halves(forms.twist_base))
    if forms.q:
        yield _Section(
            "Jacobian (vx, vy, vz, wx, wy, wz), in tool axes", {"J": forms.jacobian_tool}
        )
        yield _Section(
            "Jacobian (vx, vy, vz, wx, wy, wz), in base axes", {"J": forms.jacobian_base}
        )
    if forms.planar_jacobian is not None:
        yield _Section("Planar Jacobian (vx, vy, wz), in base axes", {"J": forms.planar_jacobian})


def _constants(forms: ClosedForms) -> list[sympy.Symbol]:
    """The named constants of a DH table, such as l1, whether or not they have a value."""
    symbols = set().union(*(x.free_symbols for x in (forms.pose, *forms.link_transforms)))
    return sorted(symbols - set(forms.q), key=str)


def _has_short_form(forms: ClosedForms) -> bool:
    """True if s1 and c12 are unambiguous.

    They are not with ten or more joints, where c12 could mean joint twelve, or if a constant has a
    name such as c1.
    """
    return len(forms.q) < 10 and not any(
        re.fullmatch(r"[sc]_?\d+", x.name) for x in _constants(forms)
    )


class _Notation:
    """A printer of expressions in textbook notation: s1, c12 and q1'.

    SymPy orders factors by their names. So each symbol is replaced by a placeholder whose name
    sorts in the textbook's order: constants, then sines and cosines, then joint rates.
    """

    def __init__(self, forms: ClosedForms) -> None:
        self._is_short = _has_short_form(forms)
        self._numbers = {symbol: str(number) for number, symbol in enumerate(forms.q, start=1)}
        self._printed_names: dict[sympy.Symbol, tuple[str, str]] = {}
        self._placeholders = {
            rate: self._symbol(f"z{number:02}", f"q{number}'", rf"\dot{{q}}_{{{number}}}")
            for number, rate in enumerate(forms.qd, start=1)
        }
        for number, symbol in enumerate(_constants(forms)):
            self._placeholders[symbol] = self._symbol(
                f"a{number:04}", symbol.name, _latex_name(symbol.name)
            )

    def text(self, expression: sympy.Expr) -> str:
        text = sympy.sstr(self._shortened(expression), full_prec=False)
        names = {symbol.name: shown for symbol, (shown, _) in self._printed_names.items()}
        return re.sub(r"\b[a-z]\d+_[sc]?", lambda match: names[match[0]], text)

    def latex(self, expression: sympy.Expr) -> str:
        shortened = self._shortened(expression)
        names = {symbol: shown for symbol, (_, shown) in self._printed_names.items()}
        return str(sympy.latex(shortened, symbol_names=names))

    def _symbol(self, key: str, text: str, latex: str, suffix: str = "") -> sympy.Symbol:
        """A placeholder that sorts by `key`, and is printed as `text` or `latex`."""
        symbol = sympy.Symbol(f"{key}_{suffix}")
        self._printed_names[symbol] = text, latex
        return symbol

    def _shortened(self, expression: sympy.Expr) -> sympy.Expr:
        """The expression with placeholders for its symbols, and decimals for its fractions."""
        for function in expression.atoms(sympy.sin, sympy.cos) if self._is_short else ():
            angles = sympy.Add.make_args(function.args[0])
            if all(angle in self._numbers for angle in angles):
                letter = type(function).__name__[0]
                digits = "".join(sorted(self._numbers[angle] for angle in angles))
                shown = letter + digits, f"{letter}_{{{digits}}}"
                self._placeholders[function] = self._symbol(f"m{digits:0<9}", *shown, letter)
        return _with_decimals(expression.xreplace(self._placeholders))


def _with_decimals(expression: sympy.Expr) -> sympy.Expr:
    """Write fractions as decimals, such as 0.425 for 17/40.

    Exponents and the arguments of functions stay exact.
    """
    if expression.is_Add or expression.is_Mul:
        return expression.func(*map(_with_decimals, expression.args))
    is_fraction = expression.is_Number and not expression.is_Integer
    return sympy.Float(expression, 9) if is_fraction else expression


def _text_matrix(name: str, cells: list[list[str]]) -> list[str]:
    """The lines of a matrix: one line or a grid if that fits, and otherwise one per entry."""
    if len(cells[0]) == 1:
        lines = [f"{name} = ({', '.join(row[0] for row in cells)})"]
        entries = [f"{name}{axis} = {row[0]}" for axis, row in zip("xyz", cells)]
        if len(cells) == 3:
            return lines if len(lines[0]) <= _TEXT_WIDTH else entries
    widths = [max(map(len, column)) for column in zip(*cells)]
    if sum(widths) + 3 * len(widths) <= _TEXT_WIDTH:
        return [f"[ {'   '.join(map(str.rjust, row, widths))} ]" for row in cells]
    return [
        f"{name}[{i},{j}] = {cell}"
        for i, row in enumerate(cells, start=1)
        for j, cell in enumerate(row, start=1)
    ]


def _latex_matrix(name: str, matrix: sympy.Matrix, notation: _Notation) -> list[str]:
    """The LaTeX for a matrix: a bmatrix if that fits the page, and otherwise entry by entry."""
    widths = [max(len(notation.text(x)) for x in matrix[:, j]) for j in range(matrix.cols)]
    if sum(widths) <= _LATEX_WIDTH:
        rows = (" & ".join(map(notation.latex, row)) for row in matrix.tolist())
        return [rf"\[ {name} = \begin{{bmatrix}}", " \\\\\n".join(rows), r"\end{bmatrix} \]"]
    equations = []
    for index, entry in enumerate(matrix):
        i, j = divmod(index, matrix.cols)
        subscript = f"{i + 1},{j + 1}" if matrix.cols > 1 else f"{i + 1}"
        terms = [notation.latex(term) for term in sympy.Add.make_args(sympy.expand_mul(entry))]
        terms[1:] = [term if term.startswith("-") else f"+ {term}" for term in terms[1:]]
        step = _LATEX_TERMS_PER_LINE
        parts = (" ".join(terms[start : start + step]) for start in range(0, len(terms), step))
        equations.append(f"{name}_{{{subscript}}} &= " + " \\\\\n&\\quad ".join(parts))
    return [r"\begin{align*}", " \\\\\n".join(equations), r"\end{align*}"]


def _latex_name(name: str) -> str:
    """A constant's name in LaTeX, with trailing digits as a subscript."""
    if match := re.fullmatch(r"([A-Za-z])_?([0-9]*)", name):
        return f"{match[1]}_{{{match[2]}}}" if match[2] else match[1]
    return rf"\text{{{_escaped(name)}}}"


def _escaped(text: str) -> str:
    """Escape text for LaTeX. A character that pdfLaTeX cannot print becomes its code point."""
    return "".join(
        _LATEX_ESCAPES.get(x, x)
        if re.fullmatch("[ -~\xe0-\xef\xf1-\xf6\xf8-\xfd]", x)
        else f"(U+{ord(x):04X})"
        for x in text
    )
