"""One stream's turns: takes the camera's packets, and decides when to reply and with what.

Replies go one at a time. The next is not made until a packet shows that the last was heard, so
both ends always agree on the orders and on what an answer holds.
"""

import math
from dataclasses import replace

from wzcam.transport.live.heads import Head
from wzcam.transport.live.inbox import Answer, Inbox
from wzcam.transport.live.pacing import FRAMES_A_REPLY, LinkTiming
from wzcam.transport.live.packets import (
    Description,
    Message,
    Orders,
    ReplyWriter,
    State,
    write_restart,
    write_welcome,
)
from wzcam.transport.live.ring_room import RingRoom
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.types import Plan, Sizing

_CALLS_BEFORE_DOUBT = 8  # that ignore a reply; its number may then be of another life of the camera
_LONGEST_GUESS_S = 4.0  # at a round trip; a longer wait is more likely an outage
_NEW_QP = 3  # a change that is worth a reply of its own
_LAST_COPIES = 2  # of the reply that confirms the end, since nothing will show that it was heard


class Turns:
    def __init__(
        self, description: Description, token: int, plan: Plan, inbox: Inbox, stats: Stats
    ) -> None:
        self.ring = RingRoom(description.info)
        self.timing = LinkTiming(description.info, self.ring)
        self.plan = plan  # kept up to date by whoever decodes, so that a reply is always ready
        self.urgent = False  # an answer must not wait for the next frame's packet
        self.broken = False  # the stream cannot go on, so the camera is to start again
        self.ended = False  # the end slice is verified
        self.over = False  # and the camera has been told
        self.started = False  # the camera has heard the WELCOME
        self._info, self._id = description.info, token & 0xFFFF
        self._inbox, self._stats = inbox, stats
        self._standing = self._orders()
        # The newest reply, which at first is the WELCOME.
        self._packet = write_welcome(description, token, plan.qp_key, self._standing)
        self._number = self._confirmed = self._ignored = 0
        self._sent_at, self._heard, self._timed = math.nan, False, True
        self._first_sent_at = math.nan
        self._answers: dict[int, Answer] = {}  # by the low bits of their replies' numbers
        self._sizings = {0: plan.sizing}  # likewise
        self._due = [self._packet]
        self._state, self._heard_at, self._call = State.DONE, -math.inf, False

    @property
    def wake_at(self) -> float:
        """When a reply may be due, if no packet comes and nothing more is decoded."""
        if self._due or self._call:
            return -math.inf
        inbox = self._inbox
        if self._info.latency_s or not self._heard or self._state == State.MORE or self.broken:
            return math.inf
        news = inbox.verified - self._confirmed
        if inbox.lacks_bytes or news >= FRAMES_A_REPLY or self._has_new_course:
            return -math.inf
        if not news or inbox.held:
            return math.inf
        return -math.inf if self._state == State.BLOCKED else self._heard_at + self.timing.linger_s

    @property
    def _has_new_course(self) -> bool:
        """Whether the plan has moved so far that the camera should not wait for the usual reply."""
        standing, plan = self._standing, self.plan
        pacing = self.timing.pacing(plan.rest_s, 0)
        rests = standing.pacing.rest_s, pacing.rest_s
        qp_change = abs(plan.steering.qp_changed - standing.steering.qp_changed)
        # The first window is a guess, and on a far link would be used up before the usual reply.
        is_far = not self._number and pacing.window > standing.pacing.window + FRAMES_A_REPLY
        return not self.over and (qp_change >= _NEW_QP or max(rests) > 2 * min(rests) or is_far)

    def sizing_of(self, head: Head) -> Sizing | None:
        """Return the orders that a slice was most likely opened under."""
        return self._sizings.get(head.heard)

    def welcome_again(self) -> None:
        self._resend()

    def receive(self, message: Message, size: int, now: float) -> bool:
        """Return False if the packet does not fit the stream as we know it."""
        heard = message.heard == self._number % 16
        in_flight = not self._heard and message.heard == (self._number - 1) % 16
        offset = self._inbox.locate(message.offset)
        if message.state == State.CALL:
            fits = (heard or in_flight) and offset is not None and self._inbox.note_sent(offset)
            if self.broken or not fits:
                # A camera obeys only if it is still where it says, so a late CALL does no harm.
                self._due.append(write_restart(message))
                return False
        elif offset is None or not self._take_bytes(message, offset):
            return False
        if self._state == State.MORE and message.payload:
            self.timing.note_follower(now - self._heard_at, size)
        if heard and not self._heard:
            self._heard = self.started = True
            # On a link slower than the first patience every reply is sent twice, so a sample that
            # may be too long has to do until there is a sure one.
            seconds = now - self._first_sent_at
            is_first = not self.timing.round_trip_s and seconds < _LONGEST_GUESS_S
            if (self._timed or is_first) and message.state != State.CALL:
                self.timing.note_round_trip(seconds)
        self._state, self._heard_at = message.state, now
        if message.state == State.CALL:
            self._take_call(message, now)
        elif in_flight and self._is_overdue(now):
            self._resend()
        return True

    def transmit(self, now: float) -> list[bytes]:
        if self._call or (not self._due and now >= self.wake_at):
            self._reply()
        packets, self._due = self._due, []
        if self._packet in packets:
            self._sent_at = now
            if math.isnan(self._first_sent_at):
                self._first_sent_at = now
        return packets

    def _is_overdue(self, now: float) -> bool:
        """Whether a live camera that has just spoken should have heard the reply by then."""
        is_listening = not self._info.latency_s and self._state != State.MORE
        return is_listening and now - self._sent_at > self.timing.overdue_s

    def _take_bytes(self, message: Message, offset: int) -> bool:
        payload = message.payload
        if message.answer_at is not None:
            answer = self._answers.get(message.heard)
            if answer is None or message.answer_at >= answer.size:
                return False
            count = answer.size - message.answer_at
            self._inbox.put_answer(answer, message.answer_at, payload[:count])
            payload = payload[count:]
        self._inbox.put(offset, payload)
        return True

    def _take_call(self, call: Message, now: float) -> None:
        self.ring.note_call(call, self._inbox, now)
        if self._heard and not self.over:
            self._call = True
            return
        if now - self._sent_at < self.timing.round_trip_s:
            return  # it crossed the reply
        self._resend()
        self._ignored += 1
        if self._ignored >= _CALLS_BEFORE_DOUBT:
            self._due.append(write_restart(call))  # void if the reply before it is taken

    def _resend(self) -> None:
        if self._packet not in self._due:
            self._due.append(self._packet)
            self._timed = False  # a packet that follows may be the answer to either copy
            if self.started:  # HELLOs repeat on any slow link, with nothing lost
                self._stats.retries += 1
                self.timing.note_loss()

    def _orders(self) -> Orders:
        plan, inbox = self.plan, self._inbox
        pacing = self.timing.pacing(plan.rest_s, inbox.lacks_bytes * (len(inbox.held) + 1))
        if not plan.sizing.margin_q3:
            # These orders are for a first frame alone, and would make the next ones plain.
            pacing = replace(pacing, window=1)
        return Orders(replace(plan.steering, key=False), plan.sizing, pacing)

    def _reply(self) -> None:
        inbox, timing, orders = self._inbox, self.timing, self._orders()
        self._number += 1
        urgent = self.urgent or self._call or timing.round_trip_s > timing.linger_s
        reply = ReplyWriter(self._number, inbox.verified, urgent, self._info.mtu)
        # A CALL gets every order, in case a forged or damaged reply changed one. On a narrow link
        # that would leave no room for asks.
        in_full = self._call and not inbox.lacks_bytes
        reply.add_orders(orders, None if in_full else self._standing)
        repeats = inbox.repeats
        answer = inbox.ask(reply)
        if inbox.repeats > repeats:
            self._stats.retries += 1
            timing.note_loss()
        last = (self._number - 1) % 16
        self._answers = {self._number % 16: answer, last: self._answers.get(last, Answer())}
        self._sizings[self._number % 8] = orders.sizing
        self._standing, self._confirmed, self._packet = (
            orders,
            inbox.verified,
            reply.finish(self._id),
        )
        self._heard, self._timed, self._call, self._ignored = False, True, False, 0
        self._first_sent_at = math.nan
        self._stats.round_trips += 1
        self.over = self.ended
        self._due += [self._packet] * (_LAST_COPIES * (1 + timing.lossy) if self.over else 1)
