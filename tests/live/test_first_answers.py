"""How a gateway asks history for the answers to resends."""

import asyncio
from types import SimpleNamespace

import msgspec

from corro_api.answers import Answer
from corro_gateway.first_answers import MOST_AT_ONCE, FirstAnswers
from corro_gateway.history_client import DOWN
from corro_messages.resends import read_resend_notice, resend_notice


def test_one_question_at_a_time_takes_many_of_those_that_still_wait():
    requests, questions, taken, answer = list(map(str, range(3 * MOST_AT_ONCE))), [], {}, Answer(200, b"{}", "d", True)

    def ask(name, parameters, known):
        asked = [read_resend_notice(notice)[0] for notice in known["notices"].split("\n")]
        questions.append((asked, asyncio.get_running_loop().create_future()))
        return questions[-1][1]

    async def reply(with_what):
        questions[-1][1].set_result(with_what)
        await asyncio.sleep(0)

    async def play():
        waiting = set(requests)
        first_answers = FirstAnswers(SimpleNamespace(ask=ask), waiting, taken.__setitem__)
        for request in ["another gateway's", *requests]:
            first_answers.add(resend_notice(request, 1, 9))
            first_answers.ask()
        assert [asked for asked, _ in questions] == [requests[:1]]
        await reply(DOWN)
        waiting -= {requests[1], *requests[MOST_AT_ONCE + 1 : -1]}
        await reply(Answer(200, msgspec.msgpack.encode(dict.fromkeys(requests[1:3], answer))))
        await reply(DOWN)

    asyncio.run(play())
    assert [asked for asked, _ in questions] == [requests[:1], requests[1 : MOST_AT_ONCE + 1], requests[-1:]]
    assert taken == {requests[2]: answer}
