"""Format text in aligned columns."""


def table(header: list[str], rows: list[list[str]]) -> list[str]:
    """The lines of a table. The first column is aligned left, and the others right."""
    widths = [max(map(len, column)) for column in zip(header, *rows)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
        for row in (header, *rows)
    ]
