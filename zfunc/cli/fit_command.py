"""The command ``zfunc fit``. Its output is a table under lines of the form "# name: fact"."""

import io
import warnings
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

import attrs
import numpy as np

from zfunc import plot
from zfunc.cli.conic_flag import subtract_conic
from zfunc.cli.convention_flags import warn_if_fringe_without_peak_norm
from zfunc.cli.excluded_samples import describe_excluded_samples
from zfunc.cli.fit_flags import FitFlags, check_fit_flags, check_flags_for_cube
from zfunc.cli.form_error_lines import describe_form_errors
from zfunc.cli.progress import progress_bar
from zfunc.cli.pupil_choice import choose_pupil, fit_options_for_choice
from zfunc.core.errors import ZfuncWarning, missing_extra_error
from zfunc.core.validation import check_choice
from zfunc.fitting.detrending import format_pv_and_rms, remove_fitted_modes
from zfunc.fitting.fit_summaries import measure_extrapolation
from zfunc.fitting.options import FitOptions
from zfunc.fitting.outliers import drop_outliers
from zfunc.fitting.polynomial_fits import fit_to_polynomial
from zfunc.fitting.single_fits import fit_with_options
from zfunc.fitting.stack_fits import fit_stack_with_options
from zfunc.formats.atomic_writing import atomic_write
from zfunc.formats.coefficients.csv_writing import format_stack_csv
from zfunc.formats.file_readers import read_samples_with_origin
from zfunc.formats.file_writers import write_fit, write_lines, write_series
from zfunc.measurements.frames import has_frames
from zfunc.measurements.map_statistics import format_weighted_rms
from zfunc.measurements.pupil_center import warn_if_center_is_pixel_index
from zfunc.measurements.value_units import check_unit_conversion, is_phase_unit, scale_values
from zfunc.plot.pages import PAGE_SIZE_INCHES
from zfunc.records.fit_result import Fit, fit_table, unit_metadata
from zfunc.records.printed_tables import PrintedTable, convention_metadata, polynomial_table
from zfunc.records.samples import Samples, replace_fields

_PLOT_FILE_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg", "tif", "tiff")
_PLOT_DOTS_PER_INCH = 120
_STATISTIC_DIGITS = 8


def _apply_unit_flags(samples: Samples, flags: FitFlags) -> tuple[Samples, float]:
    """Label the samples with ``--unit`` and ``--wavelength``, without changing their values.

    Also return the factor by which the values must still be multiplied.
    """
    unit = flags.unit
    if unit is None and is_phase_unit(samples.unit):
        unit = samples.unit  # another wavelength changes the number of waves
    if unit is None:
        return replace_fields(samples, wavelength=flags.wavelength or samples.wavelength), 1.0
    unit_factor, wavelength = check_unit_conversion(samples, unit, flags.wavelength)
    return replace_fields(samples, unit=unit, wavelength=wavelength), unit_factor


def _drop_outliers_if_requested(samples: Samples, options: FitOptions, flags: FitFlags) -> Samples:
    if flags.outlier_sigmas is None:
        return samples
    order = max(n for n, _ in options.modes)
    if options.is_pupil_assumed and not options.pupil.obscuration:
        # Its warnings about the pupil are then those of the fit, which are printed once.
        return drop_outliers(samples, order, sigmas=flags.outlier_sigmas)
    return drop_outliers(samples, order, sigmas=flags.outlier_sigmas, pupil=options.pupil)


def _report_title(flags: FitFlags, conic_description: str | None) -> str:
    """Return the name of the file, and what was done to the map that the page does not show."""
    lines = [Path(flags.input_path).name]
    if conic_description:
        lines.append(f"Conic: {conic_description}")
    if flags.outlier_sigmas is not None:
        lines.append(f"Outliers beyond {flags.outlier_sigmas:g} sigma are left out")
    return "\n".join(lines)


def _render_report(
    samples: Samples, fit: Fit, flags: FitFlags, title: str, plot_path: Path
) -> bytes:
    """Return the content of the ``--plot`` file, in the format that its suffix names."""
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise missing_extra_error("--plot", "matplotlib", "plot") from error
    file_format = plot_path.suffix.removeprefix(".").lower() or "png"
    check_choice("the ending of --plot", file_format, _PLOT_FILE_FORMATS)
    figure = Figure(figsize=PAGE_SIZE_INCHES, layout="constrained")
    plot.report(
        samples,
        fit,
        scheme=flags.convention.scheme,
        title=title,
        figure=figure,
        remove=list(flags.removed_modes),
    )
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, dpi=_PLOT_DOTS_PER_INCH)
    return buffer.getvalue()


def _write_output_files(samples: Samples, fit: Fit, flags: FitFlags, report_title: str) -> None:
    """Write the files of ``--output``, ``--save-fit`` and ``--plot``."""
    # The report is rendered first, so that no file is written if rendering fails.
    report_bytes = b""
    if flags.plot_path:
        with warnings.catch_warnings():
            # The fit of these samples has already given any warning about them.
            warnings.simplefilter("ignore", ZfuncWarning)
            report_bytes = _render_report(samples, fit, flags, report_title, Path(flags.plot_path))
    if flags.output_path:
        write_series(
            fit, flags.output_path, scheme=flags.convention.scheme, format=flags.output_format
        )
    if flags.save_fit_path:
        write_fit(fit, flags.save_fit_path)
    if flags.plot_path:
        with atomic_write(Path(flags.plot_path)) as file:
            file.write(report_bytes)


def _describe_surface(samples: Samples, fit: Fit, flags: FitFlags) -> str:
    """Return the peak to valley and the RMS of the samples, less the modes of ``--remove``."""
    surface = remove_fitted_modes(samples, fit, flags.removed_modes)
    text = format_pv_and_rms(surface, _STATISTIC_DIGITS)
    text += format_weighted_rms(surface, _STATISTIC_DIGITS)
    if flags.removed_modes:
        text += f" (less {', '.join(flags.removed_modes)})"
    return text


def _fit_single_map(
    measured: Samples, options: FitOptions, flags: FitFlags, input_facts: dict[str, str]
) -> Iterable[str]:
    """Fit one map, write the requested files, and return the lines to print."""
    facts = dict(input_facts)
    if flags.conic:
        measured, facts["conic"] = subtract_conic(measured, options.pupil, flags.conic)
    samples = _drop_outliers_if_requested(measured, options, flags)
    fit = fit_with_options(samples, options)
    table = fit_table(fit, flags.convention.scheme)
    for name, fact in table.metadata.items():
        facts.setdefault(name, str(fact))
    facts["samples"] += " " + describe_excluded_samples(measured, fit, flags.outlier_sigmas)
    facts["surface"] = _describe_surface(samples, fit, flags)
    extrapolation = measure_extrapolation(samples, fit)
    if extrapolation is not None:
        facts["extrapolation"] = (
            f"RMS {extrapolation.on_pupil:.6g} on the whole pupil, {extrapolation.on_samples:.6g} "
            "on the samples (of the series less piston and tilt)"
        )
    facts["condition"] = facts.pop("condition")  # move it below the surface
    facts |= describe_form_errors(samples, fit.pupil)
    if flags.cartesian:
        facts["form"] = "Cartesian, in the file's own x and y"
        table = polynomial_table(facts, fit_to_polynomial(fit))
    else:
        table = PrintedTable(facts, table.header, table.rows)
    _write_output_files(samples, fit, flags, _report_title(flags, facts.get("conic")))
    return table.text_lines()


def _fit_cube(
    measured: Samples,
    options: FitOptions,
    flags: FitFlags,
    input_facts: dict[str, str],
    unit_factor: float,
) -> Iterable[str]:
    """Fit each frame, and return the lines of a CSV table, unless they go to ``--output``."""
    check_flags_for_cube(flags, measured.shape)
    with progress_bar(measured.shape[0]) as report_progress:
        samples = _drop_outliers_if_requested(measured, options, flags)
        # The coefficients are converted and not the frames, which may be larger than memory.
        coefficients = fit_stack_with_options(samples, options, report_progress) * unit_factor
    if np.isnan(coefficients).all():
        raise ValueError(
            f"{flags.input_path}: none of the {len(coefficients)} frames could be fitted: they "
            "have too few samples in the pupil, an infinite one, or cannot tell the modes apart"
        )
    lines = format_stack_csv(coefficients, options.modes, flags.convention.scheme, input_facts)
    if flags.output_path:
        write_lines(lines, flags.output_path)
        return []
    return lines


def run_fit(arguments: Namespace) -> Iterable[str]:
    """Fit a file, write the requested files, and return the lines to print."""
    flags = check_fit_flags(arguments)
    samples, column_description, pupil_is_from_file = read_samples_with_origin(
        flags.input_path, columns=flags.columns, no_data=flags.no_data
    )
    samples, unit_factor = _apply_unit_flags(samples, flags)
    choice = choose_pupil(flags.pupil_text, samples, pupil_is_from_file)
    if flags.obscuration is not None:
        annulus = attrs.evolve(choice.pupil, obscuration=flags.obscuration)
        choice = attrs.evolve(choice, pupil=annulus)
    warn_if_center_is_pixel_index(samples, choice.pupil)
    options = fit_options_for_choice(samples, choice, flags.modes, flags.norm)
    outputs_mode_indices = not flags.cartesian or flags.output_path or flags.plot_path
    if outputs_mode_indices:
        warn_if_fringe_without_peak_norm(flags.convention, flags.norm, options.pupil.obscuration)

    facts = {"file": flags.input_path}
    if column_description:
        facts["columns"] = column_description
    scheme = flags.convention.scheme
    facts |= convention_metadata(scheme, flags.norm, options.pupil, choice.explanation)
    facts |= unit_metadata(samples)
    if has_frames(samples):
        return _fit_cube(samples, options, flags, facts, unit_factor)
    return _fit_single_map(scale_values(samples, unit_factor), options, flags, facts)
