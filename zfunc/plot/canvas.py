"""What all pictures share: colours, literal text, and a new figure."""

from typing import Any

from zfunc.ground.checks import missing_extra

COLOURS = "RdBu_r"
NO_DATA = "0.85"
# Users' text is neither mathtext nor TeX.
LITERAL = {"parse_math": False, "usetex": False}


def new_figure(width: float, height: float) -> Any:
    """Return a pyplot figure of that size in inches."""
    try:
        import matplotlib.pyplot
    except ImportError as error:
        raise missing_extra("zfunc.plot", "matplotlib", "plot") from error
    return matplotlib.pyplot.figure(figsize=(width, height), layout="constrained")
