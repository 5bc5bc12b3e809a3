"""Triggers and network events as lines of text."""

import json

from . import gps, units
from .logs import printable
from .transport.messages import Message


def as_json(message: Message) -> str:
    return json.dumps(message, default=repr)


def as_text(message: Message) -> str:
    detectors = message.get("detectors")
    parts = [
        f"{message['seq']:>4}",
        "+".join(map(str, detectors)) if isinstance(detectors, list) else message["channel"],
        gps.format_ns(message["gps_ns"]),
        f"SNR {message['snr']:5.1f}",
    ]
    if isinstance(message.get("frequency_hz"), float):
        parts.append(f"{message['frequency_hz']:4.0f} Hz")
    far_hz = message.get("far_hz")
    bound = "at most " if message.get("far_is_bound") else ""
    parts.append(
        "false alarms: "
        f"{bound}{units.format_rate(far_hz) if isinstance(far_hz, int | float) else 'unknown'}"
    )
    if isinstance(flags := message.get("flags"), list):
        parts += [f"[{flag}]" for flag in flags]
    return printable("  ".join(parts))


def show(message: Message, json_lines: bool) -> None:
    print(as_json(message) if json_lines else as_text(message), flush=True)
