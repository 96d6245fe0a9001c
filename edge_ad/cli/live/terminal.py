"""Borrowing the terminal for a screen that redraws itself, and always giving it back."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO, cast

from rich.console import Console
from rich.live import Live
from rich.segment import Segment
from rich.text import Text

from edge_ad.cli.output import in_foreground, silence

_FRAMES_A_SECOND = 2
_FRAMES_BETWEEN_REPAINTS = 20  # which wipe what others wrote, such as a kernel's messages
_BLANK = Text()
_USUAL_COLUMNS, _USUAL_ROWS = 80, 24  # a serial console states no size


class _Terminal:
    """Standard output, which swallows the frames once the connection has dropped."""

    def __getattr__(self, name: str) -> Any:
        return getattr(sys.stdout, name)

    def write(self, text: str) -> int:
        try:
            sys.stdout.write(text)
            sys.stdout.flush()
        except OSError:
            silence(sys.stdout)
        return len(text)


class _Screen(Live):
    """Sends only the lines that changed. Whole frames would take a third of a serial console."""

    def __init__(self, console: Console, draw: Callable[[Console], list[Text]]) -> None:
        self._draw = draw
        self._shown: list[Text] = []
        self._size, self._frames = console.size, 0
        super().__init__(
            console=console,
            screen=True,
            refresh_per_second=_FRAMES_A_SECOND,
            redirect_stdout=False,
            redirect_stderr=False,
        )

    def start(self, refresh: bool = False) -> None:
        self._frames = 0
        super().start(refresh)

    def refresh(self) -> None:
        console = self.console
        # Rich would prefer COLUMNS and LINES, which do not follow a resize.
        with suppress(OSError):
            columns, rows = os.get_terminal_size(console.file.fileno())
            console.size = (columns or _USUAL_COLUMNS, rows or _USUAL_ROWS)
        size, lines = console.size, self._draw(console)
        if not console.is_alt_screen:  # an old Windows console
            self.update(Text("\n", no_wrap=True, overflow="crop").join(lines))
            super().refresh()
            return
        whole = size != self._size or self._frames % _FRAMES_BETWEEN_REPAINTS == 0
        lines = [*lines, *[_BLANK] * (size.height - len(lines))]
        with console:
            for row, line in enumerate(lines):
                if whole or (line, line.style) != (self._shown[row], self._shown[row].style):
                    segments = list(Text.assemble(line).render(console))
                    padded = Segment.adjust_line_length(segments, size.width)
                    console.update_screen_lines([padded], y=row)
        self._shown, self._size, self._frames = lines, size, self._frames + 1


@contextmanager
def borrowed_screen(draw: Callable[[Console], list[Text]]) -> Iterator[None]:
    """Show the lines that `draw` gives for the console's present size, on the alternate screen.

    It is called on a thread of its own, so the screen goes on while the board is waited for, and a
    slow terminal never holds up the samples.
    """
    console = Console(file=cast(TextIO, _Terminal()), force_terminal=True, force_interactive=True)
    live = _Screen(console, draw)

    def show(*_: object) -> None:
        if in_foreground():
            live.start(refresh=True)

    def suspend(*_: object) -> None:
        live.stop()
        os.kill(os.getpid(), signal.SIGSTOP)

    handlers = {signal.SIGTSTP: suspend, signal.SIGCONT: show} if os.name == "posix" else {}
    before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    try:
        show()
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        live.stop()
