"""Writing Markdown."""

from collections.abc import Iterable, Sequence


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table whose cells are already Markdown."""
    lines = (header, ["---"] * len(header), *rows)
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def as_text(text: str) -> str:
    """`text` on one line, with nothing in it that would be read as markup."""
    return "".join(f"\\{c}" if c in "\\`*_[]<>|&" else c if c.isprintable() else " " for c in text)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print the same, after an empty line."""
    print(f"\n{markdown_table(header, rows)}", flush=True)
