import numpy as np
import pytest

from eigenburst.engine.engine import Engine
from eigenburst.engine.settings import SearchSettings
from eigenburst.io.formats.messages.maps import BadMessage
from eigenburst.io.formats.messages.strain import decode_strain, encode_strain
from eigenburst.io.transport import addresses
from support.malformed import malformed
from support.processes import strain_frames
from support.strain import blocks, kernel_for, noise

BLOCK = next(blocks(noise(1), sizes=[256]))


def test_messages_follow_the_specification():
    assert encode_strain(BLOCK) == strain_frames(BLOCK)
    block = decode_strain(strain_frames(BLOCK, rate=4096.0, state=3, end=True, later={"a": 1}))
    assert (block.channel, block.gps_ns, block.rate, block.state, block.end) == (
        BLOCK.channel,
        BLOCK.gps_ns,
        4096,
        3,
        True,
    )
    assert np.array_equal(block.samples, BLOCK.samples)


def test_a_newer_version_is_refused_by_name():
    with pytest.raises(BadMessage, match="version 7"):
        decode_strain(strain_frames(BLOCK, v=7))


def test_malformed_messages_are_refused_in_one_short_line():
    random = np.random.default_rng(0)
    for _ in range(2000):
        with pytest.raises(BadMessage) as refusal:
            decode_strain(malformed(BLOCK, random))
        assert len(str(refusal.value)) < 300
        assert str(refusal.value).isprintable()


def test_whatever_fuzzing_gets_past_the_decoder_does_not_harm_the_engine():
    random, accepted = np.random.default_rng(1), 0
    engine = Engine(SearchSettings(), kernel_for(4096))
    for _ in range(5000):
        frames = [bytearray(frame) for frame in strain_frames(BLOCK)]
        for which in random.choice([0, 1, 1, 1, 2], random.integers(1, 4)):
            frames[which][random.integers(len(frames[which]))] = random.integers(256)
        try:
            block = decode_strain([bytes(frame) for frame in frames])
        except BadMessage:
            continue
        accepted += 1
        assert engine.push(block).triggers == []
    assert 100 < accepted < 4000


@pytest.mark.parametrize(
    "text", ["5555", ":5555", "tcp://:5555", "localhost:5555", "tcp://127.0.0.1:5555"]
)
def test_addresses_mean_loopback_by_default(text):
    assert addresses.endpoint(text) == "tcp://127.0.0.1:5555"
