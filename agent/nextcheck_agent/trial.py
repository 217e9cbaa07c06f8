"""Trying the broker and every source for a moment. Nothing is sent, and the outbox is not touched."""

import os
import re
import time
from collections.abc import Callable, Container, Mapping
from contextlib import ExitStack
from typing import Any

from nextcheck import wire
from nextcheck.mqtt import try_nodes
from nextcheck.times import describe_hours, iso
from nextcheck_agent.agent import build_sources
from nextcheck_agent.exchange import Exchange
from nextcheck_agent.health import names_in_brief
from nextcheck_agent.settings import AgentSettings
from nextcheck_agent.sources import Source, SourceSettings
from nextcheck_agent.sources.preview import Preview

#: Unless the user says how long, a source gets this time and that of its slowest channel, up to the longest.
_SHORTEST_WAIT_S = 5
_LONGEST_WAIT_S = 900
_SEVERAL = re.compile(r"[^:]+ and \d+ more: ")


def try_settings(
    settings: AgentSettings, seconds: float | None = None, on_long_wait: Callable[[str], None] = lambda _: None
) -> dict[str, Any]:
    """What the broker and the sources answer, within `seconds` or as long as the slowest channel may take.

    Raises InputError for a certificate that cannot be used.
    """
    broker = _broker(settings, seconds or _SHORTEST_WAIT_S)
    sources = build_sources(settings)
    shared: dict[str, Any] = {"latest": {}, "exchange": Exchange(), "sightings": {}}
    previews = {name: Preview(one, not one.finite, keep=1, is_trial=True, **shared) for name, one in sources.items()}
    with ExitStack() as running:
        for preview in previews.values():
            running.enter_context(preview)
        waited_s = _wait([(previews[name], source) for name, source in sources.items()], seconds, on_long_wait)
        found = [_findings(name, previews[name], source.settings, waited_s) for name, source in sources.items()]
    outbox = _outbox(settings)
    is_ok = all(part["ok"] for part in [broker, outbox, *found])
    return {"ok": is_ok, "gateway": settings.gateway, "broker": broker, "outbox": outbox, "sources": found}


def _broker(settings: AgentSettings, wait_s: float) -> dict[str, Any]:
    identity = f"check{os.urandom(6).hex()}"
    topics = [wire.ack_topic(settings.gateway, identity)]
    problems = try_nodes(settings.broker, f"nextcheck-{settings.gateway}-{identity}", topics, wait_s)
    nodes = [{"url": url, "ok": not problem, "detail": problem or ""} for url, problem in problems.items()]
    detail = next(filter(None, problems.values()), "")
    return {"url": settings.broker.url, "ok": not detail, "detail": detail, "nodes": nodes}


def _wait(
    tried: list[tuple[Preview, Source[Any]]], seconds: float | None, on_long_wait: Callable[[str], None]
) -> float:
    """Wait until all have answered or the time is up, and give the seconds that it took."""
    started, limit_s, has_told = time.monotonic(), seconds or _SHORTEST_WAIT_S, False
    while (waited_s := time.monotonic() - started) < limit_s:
        owing = [(preview, source) for preview, source in tried if not _has_answered(preview, source.finite)]
        if not owing:
            return waited_s
        if seconds is None:
            # A source that shows a fault has failed already. What is computed comes just after its inputs.
            sound = (one for one, source in owing if not source.settings.inputs() and one.health.ok)
            slow = {name: wait_s for preview in sound for name, wait_s in preview.awaited.items()}
            longest_s = min(max(slow.values(), default=0) + _SHORTEST_WAIT_S, _LONGEST_WAIT_S)
            if slow and waited_s < longest_s:
                limit_s = max(limit_s, min(waited_s + _SHORTEST_WAIT_S / 2, longest_s))
                if waited_s > _SHORTEST_WAIT_S and not has_told:
                    has_told = True
                    on_long_wait(f"Waiting up to {describe_hours(longest_s / 3600)} for {names_in_brief(list(slow))}.")
        time.sleep(0.05)
    return limit_s


def _has_answered(preview: Preview, finite: bool) -> bool:
    if preview.ended or preview.error:
        return True
    return not finite and bool(preview.counts) and not preview.awaited


def _findings(name: str, preview: Preview, settings: SourceSettings, seconds: float) -> dict[str, Any]:
    rules, readings, health = settings.channel_rules(), preview.readings, preview.health
    causes, awaited, units = preview.causes, preview.awaited, preview.found_units
    names = {**rules, **readings, **awaited}
    channels = []
    for channel in names:
        time_us, value = readings.get(channel, [(None, None)])[-1]
        is_failing = channel in awaited or isinstance(value, str) or channel in causes
        channels.append(
            {
                "name": channel,
                "value": value,
                "unit": rules[channel].unit if channel in rules else units.get(channel),
                "time": _as_time(time_us),
                "readings": preview.counts.get(channel, 0),
            }
            | ({"problem": _cause(channel, causes, names)} if is_failing else {})
        )
    # What no channel's line tells must not be lost in "and 5 more".
    told = {one.get("problem") for one in channels}
    untold = [
        cause
        for key, cause in causes.items()
        if cause not in health.detail and cause not in told and key not in names and not health.ok
    ]
    detail = "; ".join([health.detail or _silence(preview, seconds), *untold])
    diagnoses = {
        report.channel: {
            "name": report.channel,
            "fault": report.body.get("fault"),
            "evidence": report.body.get("evidence"),
            "faults": report.body.get("faults", []),
        }
        for report in preview.reports
        if report.kind == "diagnosis"
    }
    verdict = {"name": name, "type": settings.type, "ok": not detail, "detail": detail}
    return verdict | {"channels": channels, "diagnoses": list(diagnoses.values())}


def _cause(channel: str, causes: Mapping[str | None, str], channels: Container[str | None]) -> str:
    """A channel's own fault, or that of its waveform, or one that names it, or that of the whole source."""
    if channel in causes:
        return causes[channel].removeprefix(f"{channel}: ")
    others = {key: cause for key, cause in causes.items() if key not in channels}
    found = [cause for key, cause in others.items() if channel.startswith(f"{key}_")]
    found += [cause for cause in others.values() if channel in cause.partition(": ")[0].split(", ")]
    found += [others[key] for key in (None, "", "/broker") if key in others]
    # A polled device tells one fault for all the channels of a request, or of a device behind a gateway.
    shared = [cause for key, cause in causes.items() if str(key).startswith("/device ") or _SEVERAL.match(cause)]
    found += ["; or ".join(shared)] if shared else []
    return found[0] if found else "no good value has come; check the device and the channel's settings"


def _silence(preview: Preview, seconds: float) -> str:
    silent = names_in_brief(list(preview.awaited))
    if preview.ended:
        if not preview.counts:
            return "it has no readings"
        return silent and f"no good reading from {silent}; check the channel's settings"
    waited = f"no reading in {round(seconds, 1):g} s; wait longer with --seconds"
    if silent:
        return f"{silent}: {waited}, or check the device and the channel's settings"
    return "" if preview.counts else waited


def _as_time(time_us: Any) -> str | None:
    try:
        return iso(time_us)
    except (TypeError, ValueError, OverflowError):
        return None


def _outbox(settings: AgentSettings) -> dict[str, Any]:
    path = settings.outbox
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    usable = (
        folder.is_dir()
        and os.access(folder, os.W_OK)
        and (not path.exists() or (path.is_file() and os.access(path, os.W_OK)))
    )
    return {"path": str(path), "ok": usable, "detail": "" if usable else "this user cannot write it"}
