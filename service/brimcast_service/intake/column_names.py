"""A distinct name for each column, from the header and the rows around it."""

from collections import Counter

from brimcast_service.intake.grid import Row, as_text, cell_at


def name_columns(rows: list[Row], header: int | None, first_data_row: int, width: int) -> list[str]:
    """The names of `width` columns. One that the file leaves unnamed or repeats gets its number, as in "column 3"."""
    if header is None:
        return _number_where_needed([""] * width)
    names = _texts(rows[header], width)
    # The header may be written as a comment.
    uncommented = names[0].lstrip("# ")
    if uncommented:
        names[0] = uncommented
    above = rows[header - 1] if header > 0 else []
    below = rows[header + 1] if header + 1 < first_data_row else []
    return _number_where_needed(_extend_repeated(names, _texts(above, width), _texts(below, width)))


def _texts(row: Row, width: int) -> list[str]:
    """Exactly `width` cells of the row, as text with single spaces."""
    return [" ".join(as_text(cell_at(row, position)).split()) for position in range(width)]


def _extend_repeated(names: list[str], above: list[str], below: list[str]) -> list[str]:
    """Join repeated names with the groups above them or the qualifiers below, whichever tells more of them apart."""
    counts = Counter(names)
    repeated = [position for position, name in enumerate(names) if name and counts[name] > 1]
    # Each group is written once, at its left end.
    groups = list(above)
    for position in range(1, len(groups)):
        if not groups[position]:
            groups[position] = groups[position - 1]
    with_groups = [f"{groups[position]} {names[position]}".strip() for position in repeated]
    with_qualifiers = [f"{names[position]} {below[position]}".strip() for position in repeated]
    longer_names = with_qualifiers if len(set(with_qualifiers)) > len(set(with_groups)) else with_groups

    extended = list(names)
    for position, name in zip(repeated, longer_names, strict=True):
        extended[position] = name
    return extended


def _number_where_needed(names: list[str]) -> list[str]:
    counts = Counter(names)
    distinct = []
    for number, name in enumerate(names, 1):
        if not name:
            distinct.append(f"column {number}")
        elif counts[name] > 1:
            distinct.append(f"{name} (column {number})")
        else:
            distinct.append(name)
    return distinct
