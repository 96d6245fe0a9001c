"""One person's screening from start to finish, for the terminal and the station alike."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from edge_ad._destination import check_apart
from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.recordings.live.board import Live, open_live, source_name
from edge_ad.reports.destination import PAGE
from edge_ad.runtime.result import SYNTHETIC, Result, now
from edge_ad.runtime.screening import never_began
from edge_ad.runtime.second_opinions import Follower, Panel
from edge_ad.store.visit import Dating
from edge_ad.visits.output import Output
from edge_ad.visits.plan import Plan, VisitOutcome, Watcher
from firmware_bridge.block import Block
from firmware_bridge.drivers.driver import BoardSettings, Cancelled, NotAnswering

__all__ = ["Plan", "Visit", "VisitOutcome", "Watcher"]


class Visit:
    """Carries out `plan`. Once there is signal, neither a lost board nor a full disk raises.

    Raises
    ------
    InputError
        At once, if a model or a destination cannot be used.
    """

    def __init__(self, plan: Plan) -> None:
        if plan.report:
            check_apart(plan.report, plan.record, "--record")
            PAGE.check(plan.report)
        self.plan = plan
        self._about = Person(plan.age, plan.sex)
        self.panel = Panel(
            plan.model,
            plan.also,
            self._about,
            plan.norms,
            min_seconds=plan.min_seconds,
            engine=plan.engine,
        )
        for model in (self.panel.first, *self.panel.others):
            if model.manifest.frontend.ica:
                raise InputError(
                    f"The model {model.name} cleans by ICA, which needs the whole recording. "
                    "Stream another model with --record, and predict on that file."
                )

    def run(
        self, settings: BoardSettings, watcher: Watcher, cancelled: Callable[[], bool]
    ) -> VisitOutcome:
        """Connect and screen until `cancelled()`. A board that never answers leaves no visit.

        Raises
        ------
        DeviceError, InputError or SettingsError
            If there is no such board, or what it delivers cannot be screened.
        """
        plan, source = self.plan, source_name(settings)
        with Output(plan, watcher) as output:
            try:
                with open_live(
                    settings,
                    duration=plan.longest,
                    record=plan.record,
                    overwrite=plan.overwrite,
                    cancelled=cancelled,
                    notify=watcher.notify,
                ) as live:
                    result = self._screen(live, output, watcher)
                    failure, live.failure = live.failure, None  # returned, not raised
            except Cancelled:
                reason, failure = "stopped before the board answered", None
                result = never_began(self.panel.first, source, reason)
            except NotAnswering as error:
                reason, failure = "the board did not answer", error
                result = never_began(self.panel.first, source, reason)
            return output.finish(result, failure)

    def screen_file(
        self, path: Path, *, name: str | None = None, watcher: Watcher | None = None, **reading: Any
    ) -> VisitOutcome:
        """Screen a recording that is one file, under `name`. The store keeps a copy."""
        from edge_ad.recordings.read import read_recording

        recording = replace(read_recording(path, **reading), source=name or str(path))
        with Output(self.plan, watcher or Watcher()) as output:
            screening = self.panel.screening(recording)
            output.watch(screening)
            result = replace(screening.run(), second_opinions=self.panel.opinions(recording))
            output.open(recording.source, self._about, Dating.of(self.plan.recorded, recording))
            output.copy(path, reading)
            return output.finish(result, None)

    def _screen(self, live: Live, output: Output, watcher: Watcher) -> Result:
        plan, recording = self.plan, live.recording
        if plan.synthetic:
            label = f"{SYNTHETIC}: nobody's brain, and no evidence of accuracy."
            recording = replace(recording, source=plan.synthetic, notes=(label,))
        followers: list[Follower] = []

        def blocks(picks: Sequence[int]) -> Iterator[Block]:
            n_lost: int | None = 0
            for block in recording.blocks(range(len(recording.ch_names))):
                output.delivered(live)
                watcher.samples(block)
                block = live.marking.scored_part(block)
                n_lost = None if n_lost is None or block.missing is None else n_lost + block.missing
                if not block.samples.shape[1]:
                    continue
                block, n_lost = block._replace(missing=n_lost), 0
                for follower in followers:
                    follower.feed(block)
                yield block._replace(samples=block.samples[list(picks)])
                if not (watcher.follows_samples or plan.record or plan.store or followers):
                    live.expect(screening.samples_needed)

        def so_far() -> Result:
            result = screening.result()
            settled = (screening.evidence.settling_note(),) * plan.until_confident
            opinions = tuple(follower.result for follower in followers)
            notes = (*result.notes, *settled, *live.remarks())
            return replace(result, notes=notes, second_opinions=opinions)

        screening = self.panel.screening(replace(recording, blocks=blocks))
        with ExitStack() as stack:
            for model in self.panel.others:
                followers.append(Follower(model, recording, plan.min_seconds))
                stack.callback(followers[-1].close)
            output.watch(screening)
            watcher.start(screening, live)
            watcher.remind((*recording.notes, *screening.remarks))
            output.open(recording.source, self._about, Dating(now(), "clock"))
            output.record(live)
            for epoch in screening.epochs():
                output.save(so_far)
                watcher.epoch(epoch, [follower.result for follower in followers])
                if plan.until_confident and not screening.evidence.obstacle():
                    break
        live.close()
        return so_far()
