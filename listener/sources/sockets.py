"""Opening a port to receive on."""

from __future__ import annotations

import errno
import ipaddress
import os
import socket
import struct

from listener.errors import Unavailable

_CAUSES = {
    errno.EADDRINUSE: "another program, or another source, has that port",
    errno.EADDRNOTAVAIL: "that is not an address of this computer",
    errno.ENODEV: "no network leads to that group. Set interface",
}


def bind(
    host: str, port: int, kind: socket.SocketKind, interface: str | None = None
) -> socket.socket:
    """A multicast ``host`` is joined, on the network that ``interface`` names or the default."""
    opened = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, kind)
    try:
        if kind == socket.SOCK_STREAM and os.name != "nt":  # On Windows it would share the port.
            opened.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if kind == socket.SOCK_DGRAM and is_multicast(host):
            _join(opened, host, port, interface)
        else:
            opened.bind((host, port))
        if kind == socket.SOCK_STREAM:
            opened.listen(socket.SOMAXCONN)
    except OSError as error:
        opened.close()
        cause = _CAUSES.get(error.errno or 0, error.strerror or str(error))
        raise Unavailable(f"Can't listen on {host} port {port}: {cause}.") from None
    return opened


def is_multicast(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_multicast
    except ValueError:
        return False


def _join(opened: socket.socket, group: str, port: int, interface: str | None) -> None:
    opened.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # A console may listen too.
    # Bound to its group, it gets no other group's packets. Windows can't, and doesn't need to.
    address = "" if os.name == "nt" else group
    packed = ipaddress.ip_address(group).packed
    if opened.family == socket.AF_INET6:
        index = socket.if_nametoindex(interface) if interface else 0
        opened.bind((address, port, 0, index))
        request = packed + struct.pack("@I", index)
        opened.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, request)
        return
    try:
        own = ipaddress.IPv4Address(interface or "0.0.0.0").packed
    except ValueError:
        raise OSError("interface must be this computer's own address on that network") from None
    opened.bind((address, port))
    opened.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, packed + own)
