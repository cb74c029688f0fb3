"""What the observer writes down for small models whose events are known."""

import pytest
import simpy

from detectors.events import UNSERVED, unpack
from netsim.external.simpy.listeners.tap import Tap
from netsim.external.simpy.runs.reading import Choices, Reading
from netsim.external.simpy.runs.replay import Replay
from netsim.external.simpy.runs.trace import Trace


class Recording:
    def __init__(self, env, **nodes):
        self.env, self.blocks = env, []
        self.trace = Trace()
        groups = {name: [resource] for name, resource in nodes.items()} or None
        self.tap = Tap(env, self.trace, groups)

    def paths(self, until=None):
        self.env.run(until)
        run = self.trace.recording(None, None, True)
        reading = Reading([run], Choices())
        self.blocks = [part.visits for part in Replay(run, reading)]
        paths = {}
        for event in unpack(self.blocks[-1], reading.layout):
            paths.setdefault(event.customer, []).append(f"{event.kind} {event.time:g}")
        return [", ".join(recording) for recording in paths.values()]


@pytest.fixture
def env():
    return simpy.Environment()


def use(env, desk, at, stay, **request):
    yield env.timeout(at)
    with desk.request(**request) as turn:
        yield turn
        yield env.timeout(stay)


def test_one_who_comes_just_after_a_release_queues_behind_those_who_wait(env):
    desk = simpy.Resource(env)

    def twice():
        yield from use(env, desk, 0, 2)
        assert desk.count == 0 and desk.queue
        with desk.request() as turn:
            yield turn

    env.process(twice())
    env.process(use(env, desk, 1, 5))
    assert Recording(env).paths() == [
        "enter 0, join 0, start 0, leave 2, join 2, start 7, leave 7, exit 7",
        "enter 1, join 1, start 2, leave 7, exit 7",
    ]


def renege_by_with(env, desk):
    with desk.request() as turn:
        yield turn | env.timeout(2)


def renege_by_cancel(env, desk):
    turn = desk.request()
    yield turn | env.timeout(2)
    turn.cancel()


def renege_by_hand(env, desk):
    turn = desk.request()
    yield env.timeout(2)
    desk.queue.remove(turn)
    desk.release(turn)


def renege_by_interrupt(env, desk):
    def alarm(sleeper):
        yield env.timeout(2)
        sleeper.interrupt()

    env.process(alarm(env.active_process))
    with pytest.raises(simpy.Interrupt), desk.request() as turn:
        yield turn


@pytest.mark.parametrize("observers", [1, 2])
@pytest.mark.parametrize(
    "way", [renege_by_with, renege_by_cancel, renege_by_hand, renege_by_interrupt]
)
def test_reneging_frees_no_server(env, way, observers):
    desk = simpy.Resource(env)

    def caller():
        yield env.timeout(1)
        yield from way(env, desk)
        yield env.timeout(1)

    env.process(use(env, desk, 0, 9))
    env.process(caller())
    recording, *_ = [Recording(env) for _ in range(observers)]
    assert recording.paths() == [
        "enter 0, join 0, start 0, leave 9, exit 9",
        "enter 1, join 1, renege 3, exit 4",
    ]
    assert recording.blocks[-1]["customer"][
        recording.blocks[-1]["kind"] & UNSERVED != 0
    ].tolist() == [1]


def test_priorities_reorder_the_queue(env):
    desk = simpy.PriorityResource(env)
    for at, priority in [(0, 5), (1, 5), (2, 0)]:
        env.process(use(env, desk, at, 3, priority=priority))
    assert Recording(env).paths()[1:] == [
        "enter 1, join 1, start 6, leave 9, exit 9",
        "enter 2, join 2, start 3, leave 6, exit 6",
    ]


def test_a_victim_of_preemption_that_comes_back_makes_one_visit(env):
    desk = simpy.PreemptiveResource(env)

    def patient():
        with pytest.raises(simpy.Interrupt):
            yield from use(env, desk, 0, 5, priority=1)
        yield from use(env, desk, 0, 4, priority=1)

    env.process(patient())
    env.process(use(env, desk, 1, 2, priority=0))
    assert Recording(env).paths() == [
        "enter 0, join 0, start 0, contact 1, leave 7, exit 7",
        "enter 1, join 1, start 1, leave 3, exit 3",
    ]


def test_a_subclass_that_turns_requests_away(env):
    class NoRoom(simpy.Resource):
        def _do_put(self, event):
            return event.fail(OverflowError()) if self.users else super()._do_put(event)

    def refused(desk):
        with pytest.raises(OverflowError):
            yield from use(env, desk, 1, 1)

    desk = NoRoom(env)
    env.process(use(env, desk, 0, 3))
    env.process(refused(desk))
    assert Recording(env).paths()[1] == "enter 1, lost 1, exit 1"


def test_holding_two_resources_and_lingering(env):
    bed, nurse = simpy.Resource(env), simpy.Resource(env)

    def patient():
        with bed.request() as turn:
            yield turn
            yield from use(env, nurse, 1, 2)
            yield env.timeout(1)
        yield env.timeout(5)

    env.process(patient())
    assert Recording(env).paths() == [
        "enter 0, join 0, start 0, join 1, start 1, leave 3, leave 4, exit 9"
    ]


def test_children_that_are_awaited_belong_to_their_parent(env):
    desk = simpy.Resource(env, 5)

    def stage():
        yield env.process(use(env, desk, 1, 1))

    def parent():
        yield env.process(stage())
        env.process(use(env, desk, 20, 1))
        yield env.process(use(env, desk, 1, 1)) & env.process(use(env, desk, 3, 1))
        yield env.timeout(1)

    env.process(parent())
    assert Recording(env).paths() == [
        "enter 1, join 1, start 1, leave 2, join 3, start 3, leave 4, join 5, start 5, leave 6, "
        "exit 7",
        "enter 22, join 22, start 22, leave 23, exit 23",
    ]


def test_a_process_that_waits_for_a_whole_crowd_is_no_parent(env):
    desk = simpy.Resource(env)

    def main():
        yield env.all_of([env.process(use(env, desk, at, 1)) for at in range(50)])

    env.process(main())
    assert len(Recording(env).paths()) == 50


def test_a_request_that_another_process_releases_keeps_its_customer_inside(env):
    desk = simpy.Resource(env)

    def cleaner(turn):
        yield env.timeout(3)
        desk.release(turn)

    def guest():
        turn = desk.request()
        yield turn
        env.process(cleaner(turn))

    env.process(guest())
    assert Recording(env).paths() == ["enter 0, join 0, start 0, leave 3, exit 3"]


@pytest.mark.parametrize("by_child", [False, True])
def test_each_spell_of_an_endless_process_is_a_customer(env, by_child):
    desk = simpy.Resource(env)

    def machine():
        while True:
            if by_child:
                yield env.process(use(env, desk, 2, 1))
            else:
                yield from use(env, desk, 2, 1)

    env.process(machine())
    assert Recording(env).paths(until=7) == [
        "enter 2, join 2, start 2, leave 3, exit 3",
        "enter 5, join 5, start 5, leave 6, exit 6",
    ]


@pytest.mark.parametrize("named", [False, True])
def test_requests_from_before_the_call_are_taken_over_and_left_out(env, named):
    desk = simpy.Resource(env)
    for at in (0, 1, 2, 20):
        env.process(use(env, desk, at, 4))
    env.run(3)
    recording = Recording(env, **({"desk": desk} if named else {}))
    paths = recording.paths()
    assert paths[recording.trace.seen.adopted :] == [
        "enter 20, join 20, start 20, leave 24, exit 24"
    ]
    assert paths[-2].endswith("start 8, leave 12, exit 12")


def test_only_the_given_resources_count(env):
    desk, other = simpy.Resource(env), simpy.Resource(env)
    env.process(use(env, other, 0, 1))
    env.process(use(env, desk, 2, 1))
    assert Recording(env, desk=desk).paths() == ["enter 2, join 2, start 2, leave 3, exit 3"]
