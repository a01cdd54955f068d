"""Make the manual's synthetic measurements and its pictures: python docs/figures.py"""

import struct
from pathlib import Path

import numpy as np
from matplotlib import pyplot

import zfunc as zf

HERE = Path(__file__).parent

figure = {(0, 0): 12, (1, 1): -8, (1, -1): 5, (2, 0): 40, (2, 2): -22, (3, -1): 15, (4, 0): -9}
x, y = np.meshgrid(*[np.arange(-25, 25.1, 1.25)] * 2)
heights = zf.evaluate(zf.Zernike(figure, "rms"), x, y, pupil=zf.Pupil(25), outside="nan")
heights += np.random.default_rng(7).normal(0, 1.5, x.shape)
heights[np.hypot(x - 9, y - 11) < 2.5] = np.nan
header = "Synthetic mirror of radius 25 mm: seven modes, 1.5 nm of noise, and a speck of dust\n"
header += "x[mm] y[mm] z[nm]"
rows = np.stack([x, y, heights], axis=-1)[np.hypot(x, y) <= 25]
np.savetxt(HERE / "mirror.txt", rows, "%.2f", header=header)

# The same mirror as an interferometer would store it: tilted, with two spikes, in Zygo's format.
x, y = np.meshgrid(np.linspace(-30, 30, 61), np.linspace(27, -27, 55))
heights = zf.evaluate(zf.Zernike(figure, "rms"), x, y, pupil=zf.Pupil(25), outside="nan") + 20 * x
heights += np.random.default_rng(7).normal(0, 1.5, x.shape)
heights[[20, 35], [25, 40]] += 900, -400
counts = np.nan_to_num(heights / (0.5 * 632.8 / 32768), nan=2147483640).round().astype(">i4")
fields = 0x881B036F, 834, *x.shape[::-1], 0.5, 632.8e-9, 1, 1e-3, 1
header = struct.pack(">I 2x I 58x H H 92x f f 4x f 4x f 30x H 614x", *fields)
(HERE / "part.dat").write_bytes(header + counts.tobytes())

samples = zf.to_unit(zf.read_samples(HERE / "mirror.txt"), "waves", wavelength=632.8e-9)
fit = zf.fit(samples, 4, pupil=zf.Pupil(22.5), norm="rms")
page = zf.plot.report(samples, fit, title="Synthetic mirror", remove=["piston", "tilt", "power"])
page.savefig(HERE / "report.png", dpi=80)
zf.plot.pyramid(4).figure.savefig(HERE / "pyramid.png", dpi=80)

x, y = np.meshgrid(*[np.linspace(-1, 1, 201)] * 2)
is_open = (np.abs(np.hypot(x, y) - 0.65) <= 0.35) & (np.minimum(abs(x), abs(y)) > 0.02)
hexagon, mask = zf.regular_polygon(6), zf.from_image(is_open, spacing=0.01, no_data=0)
page, panels = pyplot.subplots(1, 3, figsize=(12, 3.2), layout="constrained")
for ax, region in zip(panels, (hexagon, zf.Ellipse(1, 0.6, 0.4), mask), strict=True):
    zf.plot.surface(zf.orthonormal_modes(region, zf.first_modes(11))[10], over=region, ax=ax)
page.savefig(HERE / "regions.png", dpi=70)

w = zf.Zernike({(2, 0): 90, (3, 1): 60, (4, 0): -80}, "rms") / 632.8
page, panels = pyplot.subplots(1, 2, figsize=(10.5, 4), layout="constrained")
for ax, draw in zip(panels, (zf.plot.psf, zf.plot.mtf), strict=True):
    draw(w / 2, unit="waves", over=hexagon, ax=ax)
page.savefig(HERE / "images.png", dpi=70)
