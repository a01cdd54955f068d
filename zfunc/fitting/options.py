"""The options that all fits share, checked."""

from collections.abc import Iterable
from typing import NamedTuple, get_args

from zfunc.conventions.indices import Mode
from zfunc.conventions.names import resolve_mode_names
from zfunc.conventions.norms import Norm, check_norm
from zfunc.core import limits
from zfunc.core.validation import (
    check_choice,
    check_int,
    check_limit,
    check_order_or_modes,
    check_type,
)
from zfunc.fitting.prior import UNSTATED_NORM, Prior, check_prior
from zfunc.inputs.types import ArrayInput
from zfunc.measurements.pupil_center import warn_if_center_is_pixel_index
from zfunc.numerics.engines import Engine, check_engine
from zfunc.numerics.mode_basis import ModeBasis, basis_for_modes, complete_basis
from zfunc.records.fit_result import FitOutside
from zfunc.records.pupil import Pupil
from zfunc.records.samples import PupilOrigin, Samples, has_guessed_pupil, pupil_origin

_OUTSIDE_CHOICES = get_args(FitOutside)
_UNIT_CIRCLE = Pupil()


class FitOptions(NamedTuple):
    """What a fit solves for, and on which pupil."""

    basis: ModeBasis
    pupil: Pupil
    outside: FitOutside
    engine: Engine
    is_pupil_assumed: bool
    """Whether the pupil is the unit circle only because neither caller nor samples had one."""
    is_pupil_guessed: bool
    """Whether the pupil is `from_image`'s default, the circle that fills the frame."""
    warns_of_extrapolation: bool
    """True if nobody named the pupil, unless the series is only used on the samples themselves."""
    unit: str | None
    """The unit of the values."""
    prior: Prior | None = None
    warns_of_condition: bool = True
    """False if another warning has already given the cause of a poor condition."""

    @property
    def modes(self) -> tuple[Mode, ...]:
        """The modes whose coefficients are sought."""
        return self.basis.modes

    @property
    def norm(self) -> Norm:
        """The norm of the coefficients."""
        return self.basis.norm


def _check_fit_modes(modes: Iterable[Mode | str]) -> tuple[Mode, ...]:
    checked = resolve_mode_names("modes", modes)
    check_limit("the number of modes", len(checked), limits.MAX_FIT_MODES)
    if not checked:
        raise ValueError("modes must name at least one mode, got none")
    return checked


def check_fit_options(
    samples: Samples,
    order: int | None,
    modes: Iterable[Mode | str] | None,
    pupil: Pupil | None,
    norm: Norm,
    outside: FitOutside,
    engine: Engine,
) -> FitOptions:
    """Check the arguments of `fit`, and settle the pupil."""
    check_type("samples", samples, Samples)
    check_order_or_modes(order, modes)
    given_pupil = samples.pupil if pupil is None else check_type("pupil", pupil, Pupil)
    fit_pupil = given_pupil or _UNIT_CIRCLE
    if pupil is not None:
        warn_if_center_is_pixel_index(samples, pupil)
    if norm is UNSTATED_NORM:
        norm = "orthonormal"
    check_norm(norm, fit_pupil.obscuration)
    if modes is not None:
        basis = basis_for_modes(_check_fit_modes(modes), norm, fit_pupil.obscuration)
    else:
        order = check_int("the order of a fit", order, 0, limits.MAX_FIT_ORDER)
        basis = complete_basis(order, norm, fit_pupil.obscuration)
    return FitOptions(
        basis=basis,
        pupil=fit_pupil,
        outside=check_choice("outside", outside, _OUTSIDE_CHOICES),
        engine=check_engine(engine),
        is_pupil_assumed=given_pupil is None,
        is_pupil_guessed=pupil is None and has_guessed_pupil(samples),
        warns_of_extrapolation=pupil is None and pupil_origin(samples) is not PupilOrigin.NAMED,
        unit=samples.unit,
    )


def without_piston(options: FitOptions) -> FitOptions:
    """Leave out the one mode that has no slope."""
    modes = tuple(mode for mode in options.modes if mode != (0, 0))
    if not modes:
        raise ValueError("order or modes must go beyond piston, which has no slope, got only that")
    return options._replace(basis=basis_for_modes(modes, options.norm, options.pupil.obscuration))


def with_prior(
    options: FitOptions,
    prior: ArrayInput | None,
    norm: Norm,
    has_mode_list: bool,
    fits_slopes: bool = False,
) -> FitOptions:
    """Add the argument ``prior``. ``norm`` is the argument as the caller passed it."""
    if prior is None:
        return options
    checked = check_prior(prior, len(options.modes), norm, has_mode_list, fits_slopes)
    # Where there are no samples, the prior decides. That is what the caller asked for.
    return options._replace(prior=checked, warns_of_extrapolation=False)
