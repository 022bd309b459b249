"""The description of an RTP session (SDP, RFC 8866), and the packet that announces it."""

from base64 import b64encode
from typing import NamedTuple

from netsim.adaptation.rtp import headers

_SAP_PORT = 9875
_SAP_VERSION_1 = b"\x20\x00"


class PayloadFormat(NamedTuple):
    """What a flow's packets carry, in SDP's words."""

    name: str = "X-ATMVIDEO"
    parameters: str = ""


def h264_format(parameter_sets: list[bytes]) -> PayloadFormat:
    """RFC 6184's, with the NAL units that the decoder is given out of band."""
    sets = ",".join(b64encode(unit).decode() for unit in parameter_sets)
    return PayloadFormat(
        "H264", "packetization-mode=1" + f";sprop-parameter-sets={sets}" * bool(sets)
    )


def announcement(port: int, payload_format: PayloadFormat, has_fec: bool) -> bytes:
    """An IP packet of SAP (RFC 2974), from which Wireshark learns to read that port as RTP."""
    sender, receiver = (".".join(map(str, end)) for end in (headers.SENDER, headers.RECEIVER))
    names = {headers.MEDIA_TYPE: payload_format.name}
    names |= {headers.PARITY_TYPE: "X-REED-SOLOMON"} if has_fec else {}
    lines = ["v=0", f"o=- {port} 1 IN IP4 {sender}", "s=atmvideo", f"c=IN IP4 {receiver}", "t=0 0"]
    lines.append(f"m=video {port} RTP/AVP {' '.join(map(str, names))}")
    lines += [f"a=rtpmap:{number} {name}/{headers.CLOCK_HZ}" for number, name in names.items()]
    if payload_format.parameters:
        lines.append(f"a=fmtp:{headers.MEDIA_TYPE} {payload_format.parameters}")
    description = "".join(f"{line}\r\n" for line in lines).encode()
    message = _SAP_VERSION_1 + port.to_bytes(2) + headers.SENDER + b"application/sdp\0"
    return headers.ip_packet(message + description, (_SAP_PORT, _SAP_PORT))
