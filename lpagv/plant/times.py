"""A random time: as the user described it, and as the Erlang time that the model takes for it."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field, replace

from lpagv.errors import InputError, shown
from lpagv.plant import fields

FORMS = ("erlang", "gamma", "constant", "triangular", "uniform", "samples")
DEFAULT_MAX_PHASES = 4
_LEAST_CV, _MOST_CV = 1e-3, 10  # keep the count of phases finite
_CLOSE_FIT = 0.02  # of the cv; within this, the fit counts as the time itself


def nearest_phases(cv: float) -> int:
    """The phases of the Erlang time that comes nearest to this cv."""
    return max(round(1 / min(max(cv, _LEAST_CV), _MOST_CV) ** 2), 1)


def cvs_agree(fitted: float, described: float) -> bool:
    """Whether a fit is so close that it counts as the time itself."""
    return abs(fitted - described) <= _CLOSE_FIT * fitted


@dataclass(frozen=True)
class Time:
    """An Erlang time: `phases` exponential steps that take `mean` together.

    Where that is a fit, `form` and `figures` keep what was described, scaled to a mean of 1.
    """

    mean: float
    phases: int = 1
    _: KW_ONLY
    measured_cv: float | None = field(default=None, compare=False, repr=False)  # of what was fitted
    form: str = field(default="erlang", compare=False, repr=False)
    figures: tuple[float, ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", fields.number("mean", self.mean, positive=True))
        object.__setattr__(self, "phases", fields.phases(self.phases))
        if self.form not in FORMS:
            raise InputError(f"form must be one of {', '.join(FORMS)}, not {shown(self.form)}.")

    @classmethod
    def _fitted(cls, form: str, mean: float, cv: float, figures: Iterable[float], max_phases: int) -> "Time":
        phases = min(nearest_phases(cv), fields.phases(max_phases, "max_phases"))
        if cv == 0:
            form, figures = "constant", ()
        return cls(mean, phases, measured_cv=cv, form=form, figures=tuple(figures))

    @classmethod
    def gamma(cls, mean: float, cv: float, *, max_phases: int = DEFAULT_MAX_PHASES) -> "Time":
        """A gamma time.

        Args:
            mean: In the plant's time unit.
            cv: The standard deviation over the mean. With 0, the time is constant.
            max_phases: The most phases to fit it with.

        Returns:
            The time, with its Erlang fit.

        Raises:
            InputError: The mean is not positive, or the cv is negative.

        Example:
            >>> lpagv.Time.gamma(6, 0.5).phases
            4
        """
        cv = fields.number("cv", cv, least=0)
        return cls._fitted("gamma", mean, cv, (cv,), max_phases)

    @classmethod
    def triangular(
        cls, min: float, mode: float, max: float, *, max_phases: int = DEFAULT_MAX_PHASES
    ) -> "Time":
        """A triangular time.

        Args:
            min: The shortest.
            mode: The likeliest.
            max: The longest.
            max_phases: The most phases to fit it with.

        Returns:
            The time, with its Erlang fit.

        Raises:
            InputError: The three are not in rising order, or one is negative.

        Example:
            >>> lpagv.Time.triangular(4, 5, 9).mean
            6.0
        """
        mean, (a, c, b) = _rising(min=min, mode=mode, max=max)
        cv = math.sqrt(((b - a) ** 2 + (c - a) ** 2 + (b - c) ** 2) / 36)
        return cls._fitted("triangular", mean, cv, (a, c, b), max_phases)

    @classmethod
    def uniform(cls, min: float, max: float, *, max_phases: int = DEFAULT_MAX_PHASES) -> "Time":
        """A time that is as likely anywhere between two ends.

        Args:
            min: The shortest.
            max: The longest.
            max_phases: The most phases to fit it with.

        Returns:
            The time, with its Erlang fit.

        Raises:
            InputError: The two are not in rising order, or one is negative.

        Example:
            >>> lpagv.Time.uniform(4, 8).mean
            6.0
        """
        mean, (a, b) = _rising(min=min, max=max)
        return cls._fitted("uniform", mean, (b - a) / math.sqrt(12), (a, b), max_phases)

    @classmethod
    def sampled(cls, samples: Iterable[float], *, max_phases: int = DEFAULT_MAX_PHASES) -> "Time":
        """A time that is drawn from measured ones.

        Args:
            samples: The measured times.
            max_phases: The most phases to fit it with.

        Returns:
            The time, with its Erlang fit.

        Raises:
            InputError: There are fewer than two, or one is not positive.

        Example:
            >>> lpagv.Time.sampled([5, 6, 7]).mean
            6.0
        """
        times = [fields.number("a sample", sample, positive=True) for sample in samples]
        if len(times) < 2:
            raise InputError(f"at least 2 samples are needed, not {len(times)}.")
        mean = math.fsum(times) / len(times)
        variance = math.fsum((time - mean) ** 2 for time in times) / (len(times) - 1)
        return cls._fitted("samples", mean, variance**0.5 / mean, (t / mean for t in times), max_phases)

    @property
    def cv(self) -> float:
        """The standard deviation over the mean, of the Erlang time."""
        return float(self.phases**-0.5)

    @property
    def described_cv(self) -> float:
        """The standard deviation over the mean, of the time as described."""
        return self.cv if self.measured_cv is None else self.measured_cv

    @property
    def description(self) -> tuple[float, int, str, tuple[float, ...]]:
        """All that tells two times apart. Equality looks at the fit alone."""
        return self.mean, self.phases, self.form, self.figures

    @property
    def fits_closely(self) -> bool:
        """Whether the Erlang time can count as the one described."""
        return cvs_agree(self.cv, self.described_cv)

    def scaled(self, factor: float) -> "Time":
        """The same shape, with the mean times this factor."""
        if factor == 1:
            return self
        return replace(self, mean=self.mean * factor)

    def modelled_with(self, phases: int) -> "Time":
        """The same time as described, with another fit."""
        if phases == self.phases:
            return self
        if self.form == "erlang":
            return replace(Time.gamma(self.mean, self.described_cv), phases=phases)
        return replace(self, phases=phases)


def _rising(**given: float) -> tuple[float, list[float]]:
    """The mean of the figures, and each over that."""
    values = [fields.number(key, value, least=0) for key, value in given.items()]
    if values != sorted(values):
        found = ", ".join(f"{key} = {value:g}" for key, value in zip(given, values, strict=True))
        raise InputError(f"the order must be {' <= '.join(given)}, which {found} is not. Correct them.")
    fields.number("max", values[-1], positive=True)
    mean = sum(values) / len(values)
    return mean, [value / mean for value in values]


def as_time(key: str, value: object, like: Time | None = None) -> Time:
    """A bare number is exponential, or the new mean of the time that it replaces."""
    if isinstance(value, Time):
        return value
    mean = fields.number(key, value, positive=True)
    if like:
        return replace(like, mean=mean)
    return Time(mean)
