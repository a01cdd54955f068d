"""Draw the manual's pictures: python docs/figures.py"""

from pathlib import Path

import numpy as np
from matplotlib import pyplot

import zfunc as zf

HERE = Path(__file__).parent


def draw_report():
    samples = zf.crop(zf.read_samples(HERE / "mirror.txt"), zf.Pupil(25))
    fit = zf.fit(samples, 4, norm="rms")
    alignment = ["piston", "tilt", "power"]
    page = zf.plot.report(samples, fit, title="Synthetic mirror", remove=alignment)
    page.savefig(HERE / "report.png", dpi=80)


def draw_regions():
    x, y = np.meshgrid(*[np.linspace(-1, 1, 201)] * 2)
    is_open = (np.abs(np.hypot(x, y) - 0.65) <= 0.35) & (np.minimum(abs(x), abs(y)) > 0.02)
    mask = zf.from_image(is_open, spacing=0.01, no_data=0)
    regions = (zf.regular_polygon(6), zf.Ellipse(1, 0.6, 0.4), mask)
    page, panels = pyplot.subplots(1, 3, figsize=(12, 3.2), layout="constrained")
    for ax, region in zip(panels, regions, strict=True):
        zf.plot.surface(zf.orthonormal_modes(region, zf.first_modes(11))[10], over=region, ax=ax)
    page.savefig(HERE / "regions.png", dpi=70)


def draw_images():
    wavefront = zf.Zernike({(2, 0): 90, (3, 1): 60, (4, 0): -80}, "rms") / 632.8
    page, panels = pyplot.subplots(1, 2, figsize=(10.5, 4), layout="constrained")
    for ax, draw in zip(panels, (zf.plot.psf, zf.plot.mtf), strict=True):
        draw(wavefront / 2, unit="waves", over=zf.regular_polygon(6), ax=ax)
    page.savefig(HERE / "images.png", dpi=70)


def benchmark_ratios(section):
    """Yield the engine and the ratio of each row that compares zfunc with something else."""
    for line in section.splitlines():
        cells = line.split(" | ")
        if len(cells) == 8 and cells[4].endswith("×") and not cells[1].startswith("zfunc"):
            yield "numba" if "numba" in cells[0] else "numpy", float(cells[4][:-1])


def draw_speed():
    """Draw the ratios in the tables of the performance page."""
    sections = (HERE / "performance.md").read_text("utf-8").split("\n## ")
    ratios = {section.split("\n")[0]: list(benchmark_ratios(section)) for section in sections}
    jobs = [job for job in ratios if ratios[job]]
    page, ax = pyplot.subplots(figsize=(8.5, 4), layout="constrained")
    for engine, marker, label in (("numpy", "o", "default engine"), ("numba", "D", "numba engine")):
        dots = [(r, row) for row, job in enumerate(jobs) for e, r in ratios[job] if e == engine]
        ax.plot(*zip(*dots, strict=True), marker, alpha=0.7, label=label)
    ax.axvline(1, color="black", linewidth=1)
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter("{x:g}×")
    ax.set_xlabel("peer's time / zfunc's time (zfunc is faster to the right of the line)")
    ax.set_yticks(range(len(jobs)), jobs)
    ax.invert_yaxis()
    ax.grid(alpha=0.3)
    page.legend(loc="outside upper right", ncols=2, frameon=False)
    page.savefig(HERE / "speed.png", dpi=100)


if __name__ == "__main__":
    draw_report()
    zf.plot.pyramid(4).figure.savefig(HERE / "pyramid.png", dpi=80)
    draw_regions()
    draw_images()
    draw_speed()
