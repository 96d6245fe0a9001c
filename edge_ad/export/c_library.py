"""The core and a model as a C library."""

from edge_ad.export import golden
from edge_ad.export.folder import shipped_sources
from edge_ad.export.subject import Files, Subject


def library_sources(subject: Subject) -> Files:
    """The folders core, include and model."""
    files = shipped_sources("edge_ad/core/csrc", "core", "*.[ch]")
    files["include/edge_ad.h"] = files.pop("core/edge_ad.h")
    files |= shipped_sources("edge_ad/export/c", "include", "edge_ad_model.h")
    files[f"include/{subject.symbol}.h"] = subject.render("model.h")
    files[f"model/{subject.symbol}.c"] = subject.render("model.c", plan=subject.plan)
    return files


def c_library(subject: Subject) -> Files:
    """With its example, its builds and its golden vectors."""
    files = library_sources(subject) | golden.golden_files(subject)
    for pattern in ("*.c", "json_lines.h"):
        files |= shipped_sources("edge_ad/export/c", "example", pattern)
    values = {"golden": golden.NAMES, "core": [name for name in files if name.startswith("core/")]}
    templates = {"README.md": "c.md", "Makefile": "c.Makefile", "CMakeLists.txt": "CMakeLists.txt"}
    return files | {name: subject.render(each, **values) for name, each in templates.items()}
