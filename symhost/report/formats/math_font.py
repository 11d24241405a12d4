"""A font for mathematics to embed in a page. Without one, a browser cannot place scripts or stretch brackets."""

import base64
import io
import unicodedata
from importlib.metadata import distribution

# Browsers draw a lone letter with its twin among these, and a root with a sign that is not in the text.
ITALICS = [*range(0x1D434, 0x1D468), *range(0x1D6E2, 0x1D71C), 0x210E]
ROOT = "√"


def font_face(family: str, text: str) -> str:
    """A CSS rule that holds as much of STIX Two Math as the text needs. Its licence allows embedding."""
    from fontTools.subset import Options, Subsetter
    from fontTools.ttLib import TTFont

    letters = set(unicodedata.normalize("NFKC", text))
    italics = "".join(c for c in map(chr, ITALICS) if unicodedata.normalize("NFKC", c) in letters)
    subsetter = Subsetter(Options(layout_features=["ssty"], hinting=False))
    subsetter.populate(text=text + italics + ROOT)
    path = distribution("ziamath").locate_file("ziamath/fonts/STIXTwoMath-Regular.ttf")
    with TTFont(str(path), recalcTimestamp=False) as font:
        subsetter.subset(font)
        font.flavor = "woff"
        font.save(buffer := io.BytesIO())
    data = base64.b64encode(buffer.getvalue()).decode()
    return f'@font-face {{ font-family: "{family}"; src: url(data:font/woff;base64,{data}); }}\n'
