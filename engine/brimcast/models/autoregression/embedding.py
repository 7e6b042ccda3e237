"""The options that all the autoregressions share."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from brimcast.models.spec import LARGEST_LAG, MOST_LAGS, Harmonics, Link, Margin, Spec, show_options, wave_count


class Embedding(Spec):
    """x_{t+steps} is predicted from x_t, x_{t−delay}, …, `lags` values in all."""

    if TYPE_CHECKING:
        # `lags`, `delay` and the like are fields of EmbeddingSpec but constants of BetaMarginalAr, so they cannot
        # be declared here. This tells the type checker that they exist.
        def __getattr__(self, name: str) -> Any: ...

    @property
    def embedding(self) -> range:
        """The lags, counted back from the predicted step."""
        return range(self.steps, self.steps + self.lags * self.delay, self.delay)

    @property
    def memory(self) -> int:
        return self.embedding[-1]

    @property
    def size(self) -> int:
        return 1 + self.lags + wave_count(self.harmonics)

    @property
    def label(self) -> str:
        return f"{self.type}({self.lags}){show_options(self, 'delay', 'steps', 'link', 'harmonics')}"

    @property
    def switching_covariate(self) -> str | None:
        """A covariate that chooses the regime, and so is no regressor."""
        return None

    def lag_names(self, prefix: str = "", order: int | None = None) -> list[str]:
        """The names of an intercept and of the first `order` lags, by default all."""
        if order is None:
            order = self.lags
        return [f"{prefix}intercept", *(f"{prefix}ar{lag}" for lag in range(1, order + 1))]

    def seconds(self, length: int, covariates: int) -> float:
        return 4e-4 + length * (1e-7 + 2e-9 * (self.size + covariates) ** 2)

    def path_seconds(self, steps: int, paths: int) -> float:
        return steps * self.size * (5e-6 + 5e-9 * paths)


class EmbeddingSpec(Embedding):
    lags: Annotated[int, Field(ge=1, le=MOST_LAGS)] = 1
    delay: Annotated[int, Field(ge=1, le=LARGEST_LAG)] = 1
    steps: Annotated[int, Field(ge=1, le=LARGEST_LAG)] = 1
    link: Link | Literal["identity"] = "logit"
    """The scale of the fit, where the series has bounds."""
    harmonics: Harmonics = 0
    margin: Margin = None
