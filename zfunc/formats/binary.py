"""Binary files that zfunc does not read: what they are, and how to load them."""

import re

from zfunc.formats.text import decoded, encoding_of

ZIP = b"PK\x03\x04"
HDF5 = b"\x89HDF\r\n\x1a\n"

_PICTURE = "load it with numpy.asarray(PIL.Image.open(path)), and pass one channel to from_image"
_SHEET = "save it as CSV, or load it with pandas.read_excel and call from_image or from_points"
_PACKED = "unpack it and read what it holds, or load that yourself and call from_image"
_KINDS = (
    (rb"II[*+]\0|MM\0[*+]", "a TIFF image", "load it with tifffile.imread and call from_image"),
    (rb"\x89PNG", "a PNG image", _PICTURE),
    (rb"\xff\xd8\xff", "a JPEG image", _PICTURE),
    (rb"GIF8[79]a", "a GIF image", _PICTURE),
    (rb"BM....\0\0\0\0", "a BMP image", _PICTURE),
    (rb"MATLAB 7\.3 MAT", "a MATLAB 7.3 file", "load it with h5py, and call from_image on array.T"),
    (rb"MATLAB 5\.0 MAT", "a MATLAB file", "load it with scipy.io.loadmat and call from_image"),
    (re.escape(HDF5), "an HDF5 file", "load the map with h5py and call from_image"),
    (
        rb"CDF[\x01\x02\x05]",
        "a netCDF file",
        "load it with xarray and call from_image or from_points",
    ),
    (ZIP + rb".*(xl/|opendocument\.spread)", "an Excel or like workbook (a zip archive)", _SHEET),
    (rb"\xd0\xcf\x11\xe0", "an old Excel workbook or other Office file", _SHEET),
    (rb"PK(\x03\x04|\x05\x06)", "a zip archive", _PACKED),
    (rb"\x1f\x8b", "a gzip archive", _PACKED),
    (rb"BZh[1-9]1AY|\xfd7zXZ|7z\xbc\xaf|\(\xb5/\xfd", "a compressed archive", _PACKED),
    (rb"PAR1\x15", "a Parquet table", "load it with pandas.read_parquet and call from_points"),
    (rb"%PDF-\d", "a PDF document", "export the map itself, as text or as an array for from_image"),
)


def _is_text(head: bytes) -> bool:
    text = decoded(head[:4096], whole=False)
    odd = len(re.findall("[\0-\x08\x0e-\x19\x1c-\x1f]", text))
    if encoding_of(head, whole=False).endswith(("-le", "-be")):  # a mere guess, from zero bytes
        odd += len(re.findall("[^\0-\x7f]", text)) // 4
    return 20 * odd <= len(text)


def refuse_binary(head: bytes) -> None:
    """Refuse a file that does not start as text, saying what it is."""
    for signature, kind, advice in _KINDS:
        if re.match(signature, head, re.DOTALL):
            raise ValueError(f"this is {kind}, which zfunc does not read: {advice}")
    if not _is_text(head):
        raise ValueError(
            "the content is binary and unknown, neither text nor a format that zfunc reads: "
            "load it with its maker's software and call from_image"
        )
