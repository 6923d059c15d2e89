"""Quix Streams with its default state store. Usage: BROKER INPUT OUTPUT SHAPE FOLDER."""

import sys

import orjson
from easy_job import verdict
from quixstreams import Application, State

broker, source, output, shape, folder = sys.argv[1:]


def judge(event: dict, state: State) -> dict | None:
    if event["type"] == "quote":
        state.set(event["series"], [event["bid"], event["ask"]])
    elif event["type"] == "trade":
        return verdict(event, state.get(event["series"]))
    return None


def judge_lines(record: bytes, state: State) -> list[dict]:
    return [found for line in record.splitlines() if (found := judge(orjson.loads(line), state))]


app = Application(
    broker, consumer_group=output, auto_offset_reset="earliest", state_dir=folder, loglevel="ERROR"
)
if shape == "batched":
    frame = app.dataframe(app.topic(source, value_deserializer="bytes"))
    frame = frame.apply(judge_lines, stateful=True, expand=True)
else:
    frame = app.dataframe(app.topic(source)).apply(judge, stateful=True).filter(bool)
frame.to_topic(app.topic(output))
app.run()
