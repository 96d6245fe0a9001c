"""What a program in C or JavaScript can rely on, as facts for `surface.py`."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
HEADERS = ("edge_ad/core/csrc/edge_ad.h", "edge_ad/export/c/edge_ad_model.h")
PORT = "firmware_bridge/firmware/port.h"
DECLARATIONS = "edge_ad/export/web/built/edge-ad.d.ts"


def code_of(path):
    """The file on one line, without its comments and preprocessor lines."""
    text = re.sub(r"(?s)/\*.*?\*/", "", (ROOT / path).read_text(encoding="utf-8"))
    return " ".join(re.sub(r"(?m)^#.*", "", text).split())


def prototypes(code):
    """Each function's name and type. The names of parameters are free to change."""
    for result, name, parameters in re.findall(r"(\w+) (\w+)\(([^)]*)\);", code):
        types = re.sub(r"(?<=[ *])\w+(?=,|$)", "", parameters).replace(" ,", ",").strip()
        yield name, f"{result}({types})"


def c_facts():
    code = " ".join(map(code_of, HEADERS))
    yield from (f"c {name} is {kind}" for name, kind in prototypes(code))
    for body, name in re.findall(r"enum \{([^}]*)\} ?(\w*)", code):
        value = -1
        for constant, stated in re.findall(r"(\w+)(?: = (-?\d+))?", body):
            value = int(stated) if stated else value + 1
            if not constant.startswith("EAD_N_"):  # a count, which grows
                yield f"c {name or 'enum'} has {constant} = {value}"
    for body, name in re.findall(r"struct \{([^}]*)\} (\w+)", code):
        lines = re.findall(r"((?:const )?\w+) ([^;]+);", body)
        fields = [f"{kind} {field}" for kind, some in lines for field in some.split(", ")]
        yield from (f"c {name} has {field} as #{n}" for n, field in enumerate(fields, 1))
    # A user's port defines these, so one more would break it.
    for name, kind in prototypes(code_of(PORT)):
        yield from (f"c port defines {name} as {kind}", f"needs port {name}")


def javascript_facts():
    code = code_of(DECLARATIONS)
    yield from (f"js function {each}" for each in re.findall(r"export function ([^;]+);", code))
    for name, body in re.findall(r"export type (\w+) = \{([^}]*)\}", code):
        yield from (f"js {name}.{member}" for member in re.findall(r" ([^;]+);", body))
