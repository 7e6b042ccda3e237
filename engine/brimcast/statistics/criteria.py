"""Information criteria (Scher 2022, section 2.3)."""

import math

from brimcast.schema import Schema


class Criteria(Schema):
    """Smaller is better."""

    aic: float
    aicc: float
    sic: float
    sicc: float
    hqic: float
    hqicc: float
    wic: float


def information_criteria(deviance: float, parameters: float, readings: int) -> Criteria:
    """Each criterion as the deviance plus its penalty.

    `deviance` is −2 log-likelihood, or n·log(RSS/n) for a least-squares model.
    """
    correction = readings / (readings - parameters - 1)
    akaike = 2 * parameters
    schwarz = parameters * math.log(readings)
    hannan_quinn = 2 * parameters * math.log(math.log(readings))
    corrected = akaike * correction
    return Criteria(
        aic=deviance + akaike,
        aicc=deviance + corrected,
        sic=deviance + schwarz,
        sicc=deviance + schwarz * correction,
        hqic=deviance + hannan_quinn,
        hqicc=deviance + hannan_quinn * correction,
        wic=deviance + ((corrected**2 + schwarz**2) / (corrected + schwarz) if parameters else 0.0),
    )
