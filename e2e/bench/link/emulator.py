#!/usr/bin/env python3
"""A packet-level link for real TCP and TLS. It needs a network namespace of its own, in which it is root.

A server listens on 127.9.0.1, and a client reaches it at 127.9.0.2. Each packet comes back from a TUN device with its
addresses swapped, which keeps its checksums right. Each line of JSON on stdin is an order, answered by the bytes
carried, the connection attempts seen and the connections reset so far.

  {"rtt": ms, "down": bit/s, "up": bit/s, "buffer": ms, "loss": share}   a new link
  {"swing": [[seconds, share of the rate], ...]}   with a new link: the downlink goes round these steps; 0 is a stall
  {"trace": path, "from": seconds}   with a new link: the downlink follows a Mahimahi trace, one time in ms per 1,500 bytes
  {"state": "up" | "dark" | "refused"}   dark drops every packet, as a tunnel does; refused resets, as no network does
  {"strand": true}   the connections that are open now go silent for good, as after a handover
"""
import bisect
import collections
import fcntl
import heapq
import itertools
import json
import os
import random
import select
import struct
import subprocess
import time

SERVER_PORTS = range(10000, 20000)
TUNSETIFF, TUN_WITHOUT_HEADER = 0x400454CA, 0x1001
SYN, RST = 2, 4
LEAST_BUFFER = 15000
SETUP = """ip addr del 127.0.0.1/8 dev lo && ip addr add 127.0.0.1/32 dev lo &&
  sysctl -qw net.ipv4.conf.link0.route_localnet=1 net.ipv4.tcp_notsent_lowat=16384 net.ipv4.tcp_no_metrics_save=1 &&
  ip addr add 127.9.0.1/24 dev link0 scope global && ip link set link0 up"""


class Bottleneck:
    """One direction of the link: a rate, and a buffer that drops what does not fit."""

    def __init__(self, rate, buffer_ms, swing=None, trace=None, start=0):
        self.rate, self.swing, self.trace = rate, swing or [[1, 1]], trace
        self.room = max(LEAST_BUFFER, rate / 8 * buffer_ms / 1000)
        self.zero = self.free_at = time.monotonic() - start
        self.waiting, self.held, self.position = collections.deque(), 0, 0

    def carried_at(self, start, size):
        offset = (start - self.zero) % sum(seconds for seconds, _ in self.swing)
        for seconds, share in itertools.cycle(self.swing):
            if offset < seconds and share:
                return start + size * 8 / (self.rate * share)
            start += max(0, seconds - offset)
            offset = max(0, offset - seconds)

    def next_in_trace(self, now, size):
        laps, offset = divmod((now - self.zero) * 1000, self.trace[-1])
        self.position = max(self.position + size / 1500, laps * len(self.trace) + bisect.bisect_left(self.trace, offset))
        laps, index = divmod(int(self.position), len(self.trace))
        return max(now, self.zero + (laps * self.trace[-1] + self.trace[index]) / 1000)

    def departure(self, now, size):
        """When the packet has left, or None if the buffer is full."""
        while self.waiting and self.waiting[0][0] <= now:
            self.held -= self.waiting.popleft()[1]
        if self.held + size > self.room:
            return None
        start = max(now, self.free_at)
        self.free_at = self.next_in_trace(now, size) if self.trace else self.carried_at(start, size)
        self.waiting.append((self.free_at, size))
        self.held += size
        return self.free_at


def checksum(data):
    return struct.pack('!H', -sum(struct.unpack(f'!{len(data) // 2}H', data)) % 0xFFFF)


def reset_for(packet, header):
    """A TCP reset in answer to the packet, before the swap of addresses."""
    source, target, seq, ack, bits = struct.unpack('!HHIIH', packet[header:header + 14])
    tcp = struct.pack('!HHIIHHHH', target, source, ack, (seq + bool(bits & SYN)) % 2**32, 0x5014, 0, 0, 0)
    ip = struct.pack('!BBHHHBBH', 0x45, 0, 40, 0, 0, 64, 6, 0) + packet[12:20]
    return ip[:10] + checksum(ip) + ip[12:] + tcp[:16] + checksum(ip[12:] + b'\0\6\0\24' + tcp) + tcp[18:]


class Link:
    def __init__(self):
        self.flows, self.stranded, self.in_flight, self.serial = set(), set(), [], itertools.count()
        self.bytes, self.refused = 0, set()

    def obey(self, order):
        if 'rtt' in order:
            self.delay, self.loss, self.state, self.dice = order['rtt'] / 2000, order.get('loss', 0), 'up', random.Random(1)
            trace = order.get('trace') and [int(line) for line in open(order['trace'])]
            self.down = Bottleneck(order['down'], order.get('buffer', 300), order.get('swing'), trace, order.get('from', 0))
            self.up = Bottleneck(order['up'], order.get('buffer', 300))
        self.state = order.get('state', self.state)
        if order.get('strand'):
            self.stranded.update(self.flows)
        print(json.dumps({'bytes': self.bytes, 'connections': len(self.flows), 'refusals': len(self.refused)}), flush=True)

    def take(self, packet, now):
        if packet[0] >> 4 != 4 or packet[9] != 6:
            return
        header = (packet[0] & 15) * 4
        source, target = struct.unpack('!HH', packet[header:header + 4])
        is_down = source in SERVER_PORTS
        flow = (target, source) if is_down else (source, target)
        self.flows.add(flow)
        if self.state == 'refused' and not is_down and not packet[header + 13] & RST:
            self.refused.add(flow)
            heapq.heappush(self.in_flight, (now, next(self.serial), reset_for(packet, header)))
        if self.state != 'up' or flow in self.stranded or self.dice.random() < self.loss:
            return
        left = (self.down if is_down else self.up).departure(now, len(packet))
        if left is not None:
            self.bytes += len(packet)
            heapq.heappush(self.in_flight, (left + self.delay, next(self.serial), packet))

    def due(self):
        while self.in_flight and self.in_flight[0][0] <= time.monotonic():
            packet = heapq.heappop(self.in_flight)[2]
            yield packet[:12] + packet[16:20] + packet[12:16] + packet[20:]


def main():
    tun = os.open('/dev/net/tun', os.O_RDWR | os.O_NONBLOCK)
    fcntl.ioctl(tun, TUNSETIFF, struct.pack('16sH', b'link0', TUN_WITHOUT_HEADER))
    subprocess.run(SETUP, shell=True, check=True)
    link = Link()
    link.obey({'rtt': 0, 'down': 1e9, 'up': 1e9})
    while True:
        wait = max(0, link.in_flight[0][0] - time.monotonic()) if link.in_flight else None
        ready = select.select([tun, 0], [], [], wait)[0]
        if 0 in ready:
            orders = os.read(0, 65536)
            if not orders:
                return
            for line in orders.splitlines():
                link.obey(json.loads(line))
        if tun in ready:
            link.take(os.read(tun, 65536), time.monotonic())
        for packet in link.due():
            os.write(tun, packet)


main()
