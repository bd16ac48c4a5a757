"""The Chains tab: a form, one run followed step by step, and a comparison of methods."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import panel as pn

from qmc_app.chains.form import MODEL_OPTIONS, ChainForm
from qmc_app.chains.plots import variance_plot
from qmc_app.chains.stepper import Stepper
from qmc_app.chains.tables import HEADER, short_labels, summary
from qmc_app.session import Session
from qmc_app.tasks import duration_text
from qmc_app.theme import css
from qmc_app.widgets import (
    Download,
    Fields,
    LivePlot,
    Table,
    TaskBar,
    Text,
    actions,
    card,
    columns,
    grid,
    workspace,
)
from qmc_core.chains.methods import Method
from qmc_core.chains.models import MODELS
from qmc_core.chains.points import POINTS
from qmc_core.chains.study import Comparison, Series, comparison_steps
from qmc_core.errors import InputError, size_text
from qmc_core.integration.steps import Step
from qmc_core.parallel import core_count
from qmc_core.rules.base import Rule
from qmc_core.seeds import resolve_seed

_METHOD = ("model", *MODEL_OPTIONS, "sort", "points", "exponents")
_STUDY = ("rivals", "n", "replications", "seed")
_OPENING_SECONDS = 5.0  # a link may ask for any size, and opening it is not yet a wish to run that
_LONGEST = 86_400.0
_MOST_CURVES = 10


class ChainsTab(pn.viewable.Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._task = session, session.task()
        self.form = form = ChainForm()
        self.comparison: Comparison | None = None
        self._subject: tuple[Any, ...] = ()  # the model and options that ``comparison`` is about
        session.link.bind(form, [*_METHOD, *_STUDY, "chains", "step"], prefix="chains.")

        self._fields = Fields(form, {"sizes": "n", "importance": "sort", "randomize": "points"})
        self._bar = TaskBar(self._task, "Compare", self.compare)
        self._stepper = Stepper(session, form, self._fields.show)
        self._plot = LivePlot("Press Compare to measure the variance against n.", height=258)
        self._table, self._caption = Table(), Text(kind="help")
        self._download = Download("Download CSV", self._csv, disabled=True)
        self._layout = workspace(
            self._form_card(),
            self._stepper,
            grid(
                card("Variance against n", self._plot),
                card("Results", self._table, self._caption, beside=self._download),
            ),
        )
        form.param.watch(self._method_changed, [*_METHOD, "seed"], queued=True, precedence=1)
        form.param.watch(self._show_cost, list(_STUDY))
        form.param.watch(self._take_size, "points")
        session.param.watch(self._rule_changed, "result")
        self._method_changed()
        self.compare(within=_OPENING_SECONDS)

    def __panel__(self) -> pn.Row:
        return self._layout

    def _form_card(self) -> pn.Column:
        add = self._fields.add
        unwrapped = [*css("control"), "textarea.bk-input { white-space: pre; font-size: 11px; }"]
        self._options = columns(add("theta"), add("duration"), add("steps"), add("output"))
        return card(
            "",
            add("model"),
            add("cost"),
            add("reactions", pn.widgets.TextAreaInput, rows=7, resizable="height", stylesheets=unwrapped),
            self._options,
            columns(add("sort"), add("points")),
            add("exponents"),
            add("rivals"),
            columns(add("n"), add("replications"), add("seed")),
            actions(self._fields.notice, self._bar),
        )

    @property
    def _rule(self) -> Rule | None:
        return getattr(self._session.result, "rule", None)

    def _chosen_seed(self) -> int:
        return resolve_seed(self.form.seed.strip() or None)

    def _rule_changed(self, _: object) -> None:
        if self.form.points not in POINTS:
            self._take_size()
            self._method_changed()

    def _take_size(self, *_: object) -> None:
        """A study with the Search tab's rule ends at that rule, unless the user then asks for less."""
        if self._rule and self.form.points not in POINTS:
            self.form.n = size_text(self._rule.n)

    def _method_changed(self, *_: object) -> None:
        form, fields = self.form, self._fields
        fields["model"].set_help(MODELS[form.model].summary)
        for name in MODEL_OPTIONS:
            fields[name].layout.visible = name in form.options
        fields["points"].set_help(
            form.param.points.doc if form.points in POINTS else "Smaller n: similar rules."
        )
        self._options.visible = bool(form.options)
        fields["exponents"].layout.visible = form.takes_exponents
        with fields.reporting():
            method = form.method(form.chain(), self._rule)
            self._stepper.follow(method, self._chosen_seed(), form.output.strip())
            self._show_cost()

    def _study(self) -> tuple[list[Method], list[int], int, int]:
        form = self.form
        return (
            form.methods(form.chain(), self._rule),
            form.sizes(self._rule),
            form.checked_replications(),
            self._chosen_seed(),
        )

    def _show_cost(self, *_: object) -> None:
        self._bar.set_idle("")
        with self._fields.reporting():
            methods, sizes, replications, _seed = self._study()
            self._bar.set_idle(
                f"This takes about {duration_text(max(_seconds(methods, sizes, replications), 1))}."
            )

    def compare(self, within: float | None = None) -> None:
        """Start the comparison that the form describes, or as much of it as takes ``within`` seconds."""
        with self._fields.reporting():
            methods, sizes, replications, seed = self._study()
            within, note = within and min(within, self._session.limits.seconds or within), ""
            if within and _seconds(methods, sizes, replications) > within:
                note = "A short preview; press Compare for the whole study.\n"
                while _seconds(methods, sizes, replications) > within and len(sizes) > 2:
                    sizes.pop()
                replications = min(replications, int(within / _seconds(methods, sizes, 1)))
                if replications < 2:
                    return
            seconds = _seconds(methods, sizes, replications)
            if seconds > _LONGEST:
                raise InputError(
                    "n",
                    f"this would take about {duration_text(seconds)}; lower n, the steps or the replications",
                )
            subject, kept = (self.form.model, *self.form.options.values()), self._kept(methods)
            self._task.start(
                lambda workers: comparison_steps(methods, sizes, replications, seed, workers),
                show=lambda step: self._show(step, subject, kept, note),
                failed=self._fields.show,
                seconds=seconds,
                memory=max(method.bytes(sizes[-1]) for method in methods)
                * min(replications, self._session.limits.threads or core_count()),
            )

    def _kept(self, methods: list[Method]) -> tuple[Series, ...]:
        """The curves that stay beside the new ones: those of other methods on the same chain."""
        form = self.form
        if (
            not self.comparison
            or form.rivals != "shown"
            or self._subject != (form.model, *form.options.values())
        ):
            return ()
        labels = {method.label for method in methods}
        return tuple(old for old in self.comparison.series if old.method.label not in labels)[
            1 - _MOST_CURVES :
        ]

    def _show(
        self, step: Step[Comparison], subject: tuple[Any, ...], kept: tuple[Series, ...], note: str
    ) -> None:
        if step.value is None or not step.value.series[0].estimates:
            return  # the last results stay until there are new ones
        found = replace(step.value, series=(*kept, *step.value.series))
        if found == self.comparison:
            return
        self.comparison, self._subject = found, subject
        self._download.disabled = False
        self._table.show(HEADER, summary(found))
        facts = [MODELS[subject[0]].label, short_labels(found)[1], f"seed {found.seed}"]
        self._caption.show(
            f"{note}{'; '.join(filter(None, facts))}. Intervals are at 95%, from "
            f"{step.value.series[0].estimates[0].replications} replications. The reduction is Monte Carlo's "
            "variance over the method's. Time is per replication."
        )
        if (plot := variance_plot(found)) is None:
            self._plot.clear("Every replication gave the same value, so there is no variance to draw.")
        else:
            self._plot.show(plot, frame=subject)

    def _csv(self) -> tuple[str, str]:
        if self.comparison is None:
            raise InputError("results", "there are none yet; press Compare")
        return f"chains-{self._subject[0]}.csv", self.comparison.to_csv()


def _seconds(methods: list[Method], sizes: list[int], replications: int) -> float:
    return replications * sum(method.seconds(n) for method in methods for n in sizes)
