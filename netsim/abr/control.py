"""All the ABR channels and switches of a run. The meters show it the cells, in either engine."""

from netsim.abr.channel import AbrChannel, Path
from netsim.abr.destination import Destinations
from netsim.abr.erica import EricaPort
from netsim.abr.record import AbrRecord, ChannelName
from netsim.abr.settings import Erica
from netsim.cell import Records
from netsim.topology import Topology


class AbrControl:
    def __init__(self, topology: Topology, keep_cells: bool) -> None:
        self._topology, hops = topology, topology.network.hops
        own = {n: c for n, c in enumerate(topology.channels) if c.route.source.abr}
        self.ports: dict[int, EricaPort] = {}
        """For each hop that must be shown its arrivals."""
        for index, hop in enumerate(hops):
            here = [n for n, c in own.items() if c.route.enter <= index <= c.route.leave]
            if here and isinstance(hop.abr, Erica):
                self.ports[index] = EricaPort(hop.abr, hop, here, len(topology.channels))
        self.destinations = Destinations(topology)
        self.channels: dict[int, AbrChannel] = {}
        for number, channel in own.items():
            crossed, abr = (
                range(channel.route.enter, channel.route.leave + 1),
                channel.route.source.abr,
            )
            assert abr
            there_ps = sum(hops[index].delay for index in crossed)
            ports = [self.ports[index] for index in crossed if index in self.ports]
            path = Path(ports, there_ps, abr.way_back_ps(there_ps))
            start_ps = abr.start_ps + int(abr.stagger_ps * topology.random(channel).random())
            keep = keep_cells or channel.flow < len(topology.measured)
            self.channels[number] = AbrChannel(number, abr.settings, path, start_ps, keep)

    def see_departures(self, hop: int, cells: Records) -> None:
        for channel, *cell in self.destinations.receive(hop, cells):
            self.channels[channel].note(*cell)

    def catch_up(self, now_ps: int) -> None:
        """Answer all RM cells that arrived before an instant, which the engine has reached."""
        for port in self.ports.values():
            port.catch_up(now_ps)
        for channel in self.channels.values():
            channel.turn_round(now_ps)
        for port in self.ports.values():
            port.forget_the_past()

    def close(self) -> dict[ChannelName, AbrRecord]:
        """Once every cell has ended its journey."""
        self.catch_up(1 + max(channel.last_arrival_ps for channel in self.channels.values()))
        records = {}
        for number, channel in self.channels.items():
            _, route, copy = self._topology.channels[number]
            channel.record.rm_cells.sort(key=lambda journey: journey.serial)
            records[route.name, route.enter, copy] = channel.record
        return records
