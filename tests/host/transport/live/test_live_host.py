"""The host stays quick to answer and small, whatever its decoder and its packets do."""

import threading
import tracemalloc

from live_rig import SLEEPY, Rig

from wzcam.codec.decoder import Decoder
from wzcam.transport.live.inbox import Answer, Inbox, String
from wzcam.transport.live.packets import HEADER_BYTES


def test_damage_does_not_make_a_reply_wait_for_the_decoding_thread():
    go_on, waits = threading.Event(), []

    class Stalled(Decoder):
        def finish_frame(self):
            waits.append(go_on.wait(10))
            return super().finish_frame()

    rig = Rig(SLEEPY, make_decoder=Stalled)
    rig.session.host.real_time = True
    rig.run(0.5)  # the key frame is in the thread
    send, replies = rig.up.send, len(rig.replies)

    def blank_the_heads(packet, now):
        is_data = 0x90 <= packet[0] < 0x9C
        send(packet[:HEADER_BYTES].ljust(len(packet), b"\0") if is_data else packet, now)

    rig.up.send = blank_the_heads
    rig.run(2)
    assert len(rig.replies) >= replies + 2
    assert not waits
    rig.up.send = send
    go_on.set()
    rig.finish(seconds=600).check_whole()
    assert rig.stats.garbage


def test_parts_of_an_answer_that_never_join_up_do_not_pile_up():
    inbox, answer, string = Inbox(None, 1, 1024), Answer(), String()
    answer.expect(60_000, string, 0)
    tracemalloc.start()
    for at in range(1, 3000):
        inbox.put_answer(answer, at, bytes(1000))
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 300_000
    inbox.put_answer(answer, 0, b"\0")
    assert len(string.data) > 1000  # those that overtook it were not thrown away
