"""The engine: blocks of strain in; triggers and the account of time out. It does no I/O.

A block passes through these stages, each of which owns its state and returns what it finds:

- `validation` puts it in its place in time, and splits it into usable strain and gaps.
- Each search then has a `lane` of its own, and `sharing` gives it a part of the false-alarm rate.
- `pipeline` keeps the strain in a `history`, and walks through it with a cursor.
- `selection` says which kernel is in force there, refitting it as `psd` tracks the noise, or at
  once when `changes` sees the noise change for good.
- A `search` filters the strain with that kernel and makes triggers. There are two: `bounce` and
  `spectrogram`.
- `account` enters every moment once, as analysed or with the reason why not.
"""
