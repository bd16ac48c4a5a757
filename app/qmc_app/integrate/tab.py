"""The Integrate tab. Choosing a function measures it; one button tunes a rule and compares it."""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import Any

import panel as pn

from qmc_app.integrate.form import PARAMETERS, TYPED, Form
from qmc_app.integrate.summary import Summary
from qmc_app.integrate.views import AnovaView, ComparisonView
from qmc_app.integrate.work import Report, measure, tune_and_compare
from qmc_app.session import Session
from qmc_app.widgets import Fields, TaskBar, Text, actions, card, columns, workspace
from qmc_core.errors import InputError
from qmc_core.rules.base import Rule

_FUNCTION_FIELDS = ("function", "formula", *PARAMETERS, "dimension", "seed")
_RUN_FIELDS = ("n", "replications", "searched")
_ABOUT = (
    "Tuning measures which coordinates matter, fits weights to that, races a few rules built with them, "
    "and tests the winner afresh against Sobol' points and Monte Carlo."
)
_PRESS = "Press Tune and compare to build a rule for this function."

_example: list[Report] = []  # the finished opening example, which is the same for every visitor


class IntegrateTab(pn.viewable.Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.task = session, session.task()
        self.form = form = Form(session.integrand, session.dimension)
        session.link.bind(form, [*_FUNCTION_FIELDS, *_RUN_FIELDS], prefix="integrate.")
        self.report: Report | None = None  # what is on show
        self._requested: tuple[Any, ...] = ()  # the function fields of the latest job
        self._measured_for: tuple[Any, ...] = ()  # and of the report on show
        self._tuning = False
        self.summary, self.anova, self.comparison = Summary(session), AnovaView(), ComparisonView()
        self.fields = fields = Fields(form, {"f": "formula", "rule": "searched"})
        self._bar = TaskBar(self.task, "Tune and compare", self.tune)
        self._bar.start.on_click(lambda _: None if self._tuning else self.tune())  # also while measuring
        self._layout = workspace(
            card(
                "Your function",
                fields.add("function"),
                *map(fields.add, ("formula", *PARAMETERS)),
                columns(fields.add("dimension"), fields.add("n")),
                columns(fields.add("replications"), fields.add("seed")),
                fields.add("searched"),
                actions(fields.notice, self._bar),
                Text(_ABOUT, "help"),
            ),
            self.summary,
            self.anova,
            self.comparison,
        )
        form.param.watch(self._function_changed, list(_FUNCTION_FIELDS), precedence=1)
        self._arrange()
        self._open()

    def __panel__(self) -> pn.Row:
        return self._layout

    def _values(self, names: tuple[str, ...] = _FUNCTION_FIELDS) -> tuple[Any, ...]:
        return tuple(getattr(self.form, name) for name in names)

    def _is_example(self) -> bool:
        names = (*_FUNCTION_FIELDS, *_RUN_FIELDS)
        return self._values(names) == tuple(Form.param[name].default for name in names)

    def _open(self) -> None:
        """Show the example, or run what the link or the notebook asks for."""
        if _example and self._is_example():
            self._requested = self._values()
            self._show(_example[0])
        else:
            self.tune()

    def _arrange(self) -> None:
        self.fields["function"].set_help(self.form.help)
        for name in PARAMETERS:
            self.fields[name].layout.visible = name in self.form.parameters
        self.fields["formula"].layout.visible = self.form.function == TYPED

    def _function_changed(self, *_: Any) -> None:
        self._arrange()
        if self._values() != self._requested:
            self._start(tune=False)

    def tune(self) -> None:
        self._start(tune=True)

    def _searched_rule(self, dimension: int) -> Rule:
        rule = self._session.result and self._session.result.rule
        if not rule or rule.dimension < dimension:
            has = f"has {rule.dimension} coordinates" if rule else "is not there yet"
            raise InputError("searched", f"the Search tab's rule {has}; search for one with {dimension}")
        return rule.project(range(dimension))

    def _request(self, tune: bool) -> Report:
        """A new report, which starts from the ANOVA on show if that is of the same function and complete."""
        shown = self.report
        known = shown if shown and shown.measured and self._measured_for == self._values() else None
        f, seed = (known.f, known.seed) if known else (self.form.integrand(), self.form.resolved_seed())
        searched = self._searched_rule(f.dimension) if tune and self.form.searched else None
        request = Report(f, self.form.plan(f.dimension), seed, searched)
        if known and tune and self.form.seed.strip():
            return replace(request, anova=known.anova, measured=True)
        return replace(request, seed=self.form.resolved_seed())

    def _start(self, *, tune: bool) -> None:
        self.task.cancel()
        self._requested, self._tuning = self._values(), False
        self.fields.show(None)
        try:
            request = self._request(tune)
            cost = request.cost(tune=tune)
        except InputError as error:
            self._failed(error)
            return
        self._tuning = tune
        done = functools.partial(self._done, tune and self._is_example())
        work = functools.partial(tune_and_compare if tune else measure, request)
        self.task.start(work, show=self._show, done=done, failed=self._failed, **cost)

    def _show(self, report: Report) -> None:
        """Earlier results stay until a job has something of its own to put in their place."""
        shown = self.report
        retuning = shown and shown.tuning and shown.anova is report.anova and not report.tuning
        if report.anova is None or retuning:
            return
        self.report, self._measured_for = report, self._requested
        self.summary.show(report)
        self.anova.show(report.anova)
        busy = self._tuning and self.task.active
        self.comparison.show(report, f"{report.stage}…" if busy else _PRESS)

    def _done(self, is_example: bool, report: Report) -> None:
        self._tuning = False
        if is_example and self.task.state == "done":
            _example[:] = [report]
        self._explain_empty("Stopped before the first results. Press Tune and compare.")

    def _failed(self, error: InputError) -> None:
        self._tuning = False
        typed = self.form.function == TYPED
        self.fields.show(InputError("function", error.reason) if error.field == "f" and not typed else error)
        self._explain_empty("Mend the form to see this function's variances.")

    def _explain_empty(self, text: str) -> None:
        if self.report is None:
            self.anova.clear(text)
            self.comparison.clear(_PRESS)
        else:
            self.comparison.show(self.report, _PRESS)
