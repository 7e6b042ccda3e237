"""A fitted model's estimates with intervals at any level, and their covariance."""

from scipy import special

from brimcast.arrays import Document
from brimcast.errors import InputError, Notice
from brimcast.models.base import AnyModel
from brimcast.printing import Printout
from brimcast.schema import Schema, check_level
from brimcast.statistics.inference import Parameter, wald
from brimcast.studies.tables import Tabular


class Covariance(Schema):
    names: list[str]
    """The parameters that have a standard error, in the order of the rows and of the columns."""
    matrix: list[list[float]]


class Estimates(Tabular):
    level: float
    """Of the intervals, in percent."""
    parameters: list[Parameter]
    covariance: Covariance | None
    """Null where no parameter has a standard error."""
    warnings: list[Notice]

    def rows(self) -> list[Document]:
        return [dict(parameter) for parameter in self.parameters]

    def _printout(self) -> Printout:
        return Printout(f"Estimates with {self.level:g}% intervals", self.rows(), self.warnings)


def estimates(model: AnyModel, *, level: float = 95) -> Estimates:
    """The model's parameters with Wald intervals at a level in percent, and the covariance matrix of the estimates."""
    try:
        check_level(level)
    except ValueError as error:
        raise InputError("invalid_level", f"{error}.", "/level") from None
    reach = -float(special.ndtri((100 - level) / 200))
    covariance = _covariance(model)
    warnings = list(model.warnings)
    if covariance is None:
        message = f"No parameter of {model.spec.label} has a standard error, so there are no intervals or covariances."
        warnings.append(Notice(code="no_covariance", message=message))
    parameters = [
        wald(one.name, one.estimate, one.std_error, reach) if one.std_error else one for one in model.parameters
    ]
    return Estimates(level=level, parameters=parameters, covariance=covariance, warnings=warnings)


def _covariance(model: AnyModel) -> Covariance | None:
    kept = [index for index, parameter in enumerate(model.parameters) if parameter.std_error is not None]
    root = model.parameter_root if kept else None
    if root is None:
        return None
    return Covariance(names=[model.parameters[i].name for i in kept], matrix=(root[kept] @ root[kept].T).tolist())
