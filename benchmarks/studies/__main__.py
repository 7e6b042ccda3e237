"""The source papers' studies, printed beside measured. It takes about twelve minutes on two cores."""

from benchmarks.studies import barc, hypotheses, popovic, thesis, uwarma

for study in (
    thesis.size,
    thesis.power,
    thesis.selection_rates,
    thesis.varying_precision,
    uwarma.estimates,
    uwarma.capacity,
    hypotheses.size,
    barc.pure,
    barc.full,
    barc.reservoir,
    popovic.estimates,
):
    study()
