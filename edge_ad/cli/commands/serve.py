"""`edge-ad serve`."""

import io
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from edge_ad.cli.boards import board_options
from edge_ad.cli.interrupt import stop_requests
from edge_ad.cli.options import engine_option
from edge_ad.cli.output import note, say
from edge_ad.cli.screening import also_option, min_seconds_option, model_option
from edge_ad.errors import require
from edge_ad.visits.plan import CONFIDENT_SECONDS, Plan

if TYPE_CHECKING:
    from edge_ad.station.server import Listener
    from firmware_bridge.drivers.driver import BoardSettings

_NAP_SECONDS = 0.2
_PATH = click.Path(path_type=Path)


@click.command("serve", short_help="Run the station, a web page for a phone or tablet.")
@click.option(
    "--listen",
    "address",
    default="127.0.0.1:8750",
    show_default=True,
    metavar="HOST:PORT",
    help="The address to listen on. Give 0.0.0.0:8750 to let in phones that have the secret link.",
)
@click.option(
    "--store",
    "folder",
    type=_PATH,
    metavar="DIR",
    help="The folder of stored visits.  [default: that of `edge-ad history`; with --demo, a "
    "temporary one]",
)
@click.option("--demo", is_flag=True, help="Use a simulated board with synthetic EEG.")
@click.option(
    "--app",
    type=_PATH,
    metavar="DIR",
    help="Serve a phone app that `export --to web` wrote, instead of the station.",
)
@click.option(
    "--name", metavar="HOST", help="The host name to put in the link.  [default: HOSTNAME.local]"
)
@click.option("--cert", type=_PATH, metavar="F.pem", help="Serve HTTPS with this certificate.")
@click.option("--key", type=_PATH, metavar="F.pem", help="The certificate's private key.")
@click.option("--new-secret", is_flag=True, help="Make a new link. The earlier one stops working.")
@board_options
@model_option
@also_option
@click.option(
    "--norms",
    "norms_path",
    type=_PATH,
    metavar="F.json",
    help="Use these norms, from `edge-ad norms`.",
)
@min_seconds_option
@engine_option
@click.option(
    "--duration",
    type=click.FloatRange(1, 86_400),
    metavar="S",
    help=f"End a recording that has not settled by then.  [default: {CONFIDENT_SECONDS}]",
)
def command(
    address: str,
    folder: Path | None,
    demo: bool,
    app: Path | None,
    name: str | None,
    cert: Path | None,
    key: Path | None,
    new_secret: bool,
    settings: "BoardSettings",
    model_name: str | None,
    also: tuple[str, ...],
    norms_path: Path | None,
    min_seconds: float | None,
    engine: str | None,
    duration: float | None,
) -> None:
    """Serve a web page that takes a visit from fitting the electrodes to the report.

    The recording goes on whatever the browser does, and every visit is kept in the history.
    Ctrl-C ends a recording with its result so far.

    \b
    Examples:
      edge-ad serve --demo
      edge-ad serve --listen 0.0.0.0:8750
      edge-ad serve --app app
    """
    if app:
        _preview(app, address)
        return
    with stop_requests() as stopped, ExitStack() as stack:
        require("tornado", extra="web")
        require("segno", extra="web")
        from edge_ad.station.board import DemoSource, Source
        from edge_ad.station.server import listen, load_tls
        from edge_ad.station.station import Station
        from edge_ad.store.store import Store, default_folder

        if demo and settings != type(settings)():
            raise click.UsageError("--demo brings its own board. Omit it, or the board's options.")
        tls = load_tls(cert, key)
        if demo and folder is None:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="edge-ad-demo-")))
        plan = Plan(
            model=model_name,
            also=also,
            norms=norms_path,
            min_seconds=min_seconds,
            engine=engine,
            duration=duration,
        )
        store = Store(folder or default_folder())
        source = DemoSource() if demo else Source(settings)
        station = stack.enter_context(Station(source, store, plan))
        with listen(address, store.folder, name=name, tls=tls, new_secret=new_secret) as listener:
            if demo:
                note("Demo with synthetic EEG: nobody's brain, and no evidence of accuracy.")
            note(f"Visits are kept in {store.folder}. Ctrl-C stops the station.")
            _announce(listener)
            listener.serve(station, stopped)


def _preview(app: Path, address: str) -> None:
    from edge_ad.export.web.preview import previewing

    context = click.get_current_context()
    for name in context.params.keys() - {"app", "address"}:
        if context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE:
            raise click.UsageError(
                "--app takes only --listen. The model and the board were chosen when the app "
                "was exported."
            )
    with stop_requests() as stopped, previewing(app, address) as url:
        say(f"Open {url}")
        note("This serves the app to this computer. Ctrl-C stops it.")
        while not stopped():
            time.sleep(_NAP_SECONDS)


def _announce(listener: "Listener") -> None:
    import segno

    if listener.exposed and not listener.tls:
        note(
            "This is plain HTTP: anyone who can watch the network can read IDs, EEG and results, "
            "and take the secret. Use a network of your own, or give --cert and --key."
        )
    say(f"Open {listener.link or listener.url}")
    if listener.link:
        code = io.StringIO()
        segno.make_qr(listener.link).terminal(code, compact=True)
        for line in code.getvalue().splitlines():
            say(line)
        note("Keep this link, which is shown only once. Whoever has it can see every visit.")
    elif listener.doorkeeper.digest:
        note(
            "To add a phone, open History on one that has the link. If none has it, give "
            "--new-secret."
        )
