"""An element's processes taken together: when they use up the accepted risk, and which of them does most."""

import math
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np

from nextcheck.console import plain
from nextcheck.models.arrays import Floats
from nextcheck.models.safety import hours_until
from nextcheck.times import HOUR_US, span_us
from nextcheck_server.assess.assessment import DAMAGE
from nextcheck_server.assess.loaded_past import LoadedPast
from nextcheck_server.assess.service_life import ServiceLife
from nextcheck_server.processes.base import Chart, Experience, Finding, Moment
from nextcheck_server.processes.wording import PLAIN, Wording


class Prognosis:
    """What lies ahead of a life as it stands. `weight` multiplies the significance of every process."""

    def __init__(
        self,
        life: ServiceLife,
        experience: Experience,
        weight: float = 1.0,
        past: LoadedPast | None = None,
        wording: Wording = PLAIN,
    ) -> None:
        self.life, self._weight, self.past = life, weight, past or LoadedPast()
        operating, element = life.operating, life.element
        pf_interval = element.pf_interval
        self.moment = Moment(
            operating.time_us,
            operating.age_h,
            life.inspected_age_h,
            element.risk,
            experience,
            span_us(element.lead) / HOUR_US,
            span_us(pf_interval) / HOUR_US if isinstance(pf_interval, timedelta) else pf_interval,
            life.faults.explanations(operating.age_h),
            life.faults.of_other_parts(),
            wording,
        )
        outlooks = {label: process.outlook(self.moment) for label, process in life.processes.items()}
        outlooks[element.diagnosis_label] = life.faults.outlook(self.moment)
        self.outlooks = {label: outlook for label, outlook in outlooks.items() if not outlook.idle}
        self._curves = {label: o.probability for label, o in self.outlooks.items() if o.probability is not None}
        #: The guaranteed life in operating hours: infinite if unbounded, None if nothing supports a figure.
        self.remaining_h = hours_until(self.risk, element.risk) if self._curves else None

    @property
    def latest_us(self) -> int:
        """The date that `max_interval` gives, spread if it had passed before anybody could be told."""
        return self.past.calendar_date_us(self.interval_ends_us)

    @property
    def interval_ends_us(self) -> int:
        return self.life.inspected_us + span_us(self.life.element.max_interval)

    @property
    def shows_damage(self) -> bool:
        """Whether something measured or found points to damage. Age and the calendar do not."""
        is_near = self.remaining_h is not None and self.remaining_h <= (self.moment.lead_time_h or 0)
        for label, outlook in self.outlooks.items():
            process = self.life.processes.get(label)
            if process is None or process.settings.type == "defect" or outlook.shows_damage or outlook.call:
                return True
            if is_near and label == self.governing and process.settings.channels and not outlook.steady:
                return True
        return any(finding.condition in DAMAGE for finding in self.findings)

    @property
    def findings(self) -> tuple[Finding, ...]:
        found = tuple(finding for outlook in self.outlooks.values() for finding in outlook.findings)
        standstill, running = self.life.standstill, self.life.element.running
        if not (running and standstill.contradicted_by and standstill.stopped_us):
            return found
        wording = self.moment.wording
        other = wording.name(standstill.contradicted_by)
        text = (
            f"{running.channel} shows a stop since {wording.time(standstill.stopped_us)}, but {other} shows that it "
            f"runs; check {running.channel}, or set running.cross_check = false if {other} is the same at a stop"
        )
        return (*found, Finding("doubt", text))

    @property
    def steady(self) -> bool:
        return any(outlook.steady for outlook in self.outlooks.values())

    @property
    def is_called(self) -> bool:
        return any(outlook.call and outlook.call.firm for outlook in self.outlooks.values())

    @property
    def provisional(self) -> bool:
        return any(outlook.provisional for outlook in self.outlooks.values())

    @property
    def is_plain_chance(self) -> bool:
        """Whether the risk is one process's own chance, with no weight on it."""
        process = self.life.processes.get(self.governing or "")
        return len(self._curves) == 1 and self._weight * (process.settings.significance if process else 1) == 1

    def risk(self, hours: Floats) -> Floats:
        """Σ wₖ·Qₖ after further operating hours."""
        return sum(self._risks(hours).values(), np.zeros(len(hours)))

    def risk_by(self, time_us: int) -> float | None:
        """The risk run by not inspecting before a time, or None if nothing supports a figure."""
        hours = self.life.operating.hours_by(self.life.element, time_us)
        return min(float(self.risk(np.array([hours]))[0]), 1.0) if self._curves else None

    def date_after(self, operating_h: float) -> int:
        return self.life.operating.date_after(self.life.element, operating_h)

    @property
    def more_likely_failed(self) -> bool:
        if self.remaining_h != 0:
            return False
        return math.prod(1 - float(curve(np.zeros(1))[0]) for curve in self._curves.values()) < 0.5

    @cached_property
    def shares(self) -> dict[str, float]:
        """Each process's share of the risk at the date."""
        if len(self._curves) < 2:
            return dict.fromkeys(self._curves, 1.0)
        hours = min(self.remaining_h or 0, self.life.operating.hours_by(self.life.element, self.latest_us))
        # A little later, so that a curve that jumps at the date has jumped.
        risks = {label: float(risk[0]) for label, risk in self._risks(np.array([hours * 1.02])).items()}
        total = sum(risks.values())
        return {label: risk / total if total else 1 / len(risks) for label, risk in risks.items()}

    @property
    def governing(self) -> str | None:
        return max(self.shares, key=self.shares.__getitem__, default=None)

    def charts(self) -> dict[str, list[Chart]]:
        return {label: list(process.charts(self.moment)) for label, process in self.life.processes.items()}

    def details(self) -> dict[str, Any]:
        operating = self.life.operating
        processes = {
            label: {"evidence": outlook.evidence, "share": self.shares.get(label), "figures": plain(outlook.figures)}
            for label, outlook in self.outlooks.items()
        }
        duty = operating.duty(self.life.element)
        return {
            "age_h": operating.age_h,
            "repaired_age_h": self.life.repaired_age_h,
            "duty": duty,
            "running": operating.running,
            "processes": processes,
        }

    def _risks(self, hours: Floats) -> dict[str, Floats]:
        risks = {}
        for label, curve in self._curves.items():
            chances = curve(hours)
            if np.isnan(chances).any():
                raise ArithmeticError(f"the {label} process gave a probability that is not a number")
            # However little a failure costs, a certain one is due now.
            process = self.life.processes.get(label)
            weight = self._weight * (process.settings.significance if process else 1)
            risks[label] = np.where(chances >= 1, max(weight, 1), weight * chances)
        return risks
