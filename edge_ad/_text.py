"""Making a user's text safe to show."""

from collections.abc import Sequence


def visible(text: str) -> str:
    """`text` with control characters and a file name's undecodable bytes spelt out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def encodable(text: str, encoding: str) -> str:
    """`text` with the characters that `encoding` lacks spelt out."""
    return text.encode(encoding, "backslashreplace").decode(encoding)


def spreadsheet_text(text: str) -> str:
    """`text` as a CSV cell of one line, which no spreadsheet runs as a formula."""
    text = visible(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def person_id(text: str | None) -> str | None:
    """An ID as it is stored and searched for; None if it is blank."""
    return encodable((text or "").strip(), "utf-8") or None


def some(names: Sequence[str], limit: int = 5) -> str:
    """List the first few of `names` for a message."""
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more


def counted(count: int, noun: str) -> str:
    """Such as "1 epoch" or "2 epochs"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"
