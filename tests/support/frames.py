"""Low-latency frame files, delivered as the observatories do."""

import gwframe
import numpy as np

from .strain import CHANNEL, START_S

STATE = "H1:STATE_VECTOR"


def drop_frame(folder, second, strain, channel=CHANNEL, states=(3,) * 16):
    path = folder / f"H-H1_llhoft-{START_S + second}-1.gwf"
    draft = path.with_name(f".{path.name}")
    channels = {channel: strain, STATE: np.array(states, np.int32)}
    gwframe.write(draft, channels, START_S + second, {channel: len(strain), STATE: 16})
    return draft.rename(path)
