"""Available bit rate: sources that ask the switches, through RM cells, how fast they may send.

source ── data and forward RM cells ──► hop ─► … ─► hop ──► destination
   ▲                                     ╎ explicit  ╎ rate       │
   └──────────────── backward RM cells ──┴───────────┴────────────┘

Both engines carry the cells, and show them to one `AbrControl`, which does all the rest.
"""
