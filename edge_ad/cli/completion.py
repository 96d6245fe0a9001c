"""What click's shell completion lacks: models by name, and files wherever a path is plain text."""

from click.shell_completion import (
    BashComplete,
    CompletionItem,
    FishComplete,
    ShellComplete,
    ZshComplete,
    add_completion_class,
)


class _Fuller(ShellComplete):
    def get_completions(self, args: list[str], incomplete: str) -> list[CompletionItem]:
        items = super().get_completions(args, incomplete)
        if items or not args or incomplete.startswith("-"):
            return items
        if args[-1] in ("--model", "--also", "inspect"):
            from edge_ad.runtime.catalog import shipped

            names = shipped(".toml") if args[0] in ("train", "evaluate") else shipped()
            items = [CompletionItem(name) for name in names if name.startswith(incomplete)]
        return items or [CompletionItem(incomplete, type="file")]


def extend_completion() -> None:
    """Replace click's completion for bash, zsh and fish."""
    for shell in (BashComplete, ZshComplete, FishComplete):
        add_completion_class(type(shell.__name__, (_Fuller, shell), {}))
