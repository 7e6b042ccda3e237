"""Words that stand in place of a reading and say why there is none, such as Ice or Eqp."""

from collections import Counter
from collections.abc import Container

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import Notice, some_of
from brimcast_service.intake.grid import LONGEST_VALUE, Cell, as_text, quoted
from brimcast_service.intake.words import normalise

# Normalised, and parted by commas.
_BY_SOURCE = (
    # The USGS.
    "ice, eqp, ssn, bkw, dis, dry, mnt, rat, fld, pr, zfl",
    # English.
    "unavailable, not available, n/e, n.e, no data, nodata, no reading, no value, no record, not recorded,"
    " not measured, not reported, invalid, bad, error, err, fault, offline, maintenance, calibration, frozen,"
    " equipment malfunction, discontinued, m, i/o timeout, comm fail, bad input",
    # Portuguese and Spanish.
    "indisponivel, sem dados, sem dado, sem leitura, sem informacao, falha, manutencao, seco, gelo, no disponible,"
    " sin datos, sin dato, sin lectura, sin informacion, falla, fallo, mantenimiento, hielo",
    # French and Italian.
    "indisponible, non disponible, manquant, lacune, panne, glace, a sec, assec, non disponibile, mancante, guasto,"
    " manutenzione, ghiaccio, secco",
    # German and Dutch.
    "nicht verfugbar, keine daten, kein wert, n.v, fehlt, fehlwert, lucke, ausfall, storung, wartung, eis, trocken,"
    " niet beschikbaar, geen data, ontbreekt, storing, onderhoud, ijs, droog",
    # Norwegian, Danish and Swedish.
    "mangler, saknas, ingen data",
)
_STATUS_WORDS = frozenset(word for words in _BY_SOURCE for word in words.split(", "))
_MAY_MEAN_ZERO = frozenset(("dry", "zfl", "seco", "secco", "a sec", "assec", "trocken", "droog"))
_WORDS_LISTED = 20


def _plain(text: str) -> str:
    return normalise(text).strip("[]().")


def is_status_word(cell: Cell) -> bool:
    """True for a usual status word. It is a gap only among numbers: among ids or labels it is text like any other."""
    return isinstance(cell, str) and len(cell) <= LONGEST_VALUE and _plain(cell) in _STATUS_WORDS


def warn_of_status_words(name: str, cells: list[Cell], numbers: Floats, markers: Container[Cell]) -> list[Notice]:
    """A warning if some gaps among the `numbers` of the column `name` were status words other than `markers`."""
    gaps = Counter(cells[row] for row in np.flatnonzero(np.isnan(numbers)))
    counts = {
        as_text(cell): count for cell, count in gaps.most_common() if is_status_word(cell) and cell not in markers
    }
    if not counts:
        return []
    listed = some_of([f"{quoted(word)} ({count})" for word, count in counts.items()], _WORDS_LISTED)
    message = f"The column {name!r} has a status word in {sum(counts.values())} of its rows, taken as gaps: {listed}."
    zeros = [word for word in counts if _plain(word) in _MAY_MEAN_ZERO]
    if zeros:
        message += f" If {quoted(zeros[0])} means a reading of zero, write 0 in its place."
    return [Notice(code="status_words", message=message)]
