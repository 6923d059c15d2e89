"""A plain Faust agent with a Table. Usage: BROKER INPUT OUTPUT SHAPE FOLDER."""

import sys

import faust
from easy_job import verdict

broker, source, output, _, folder = sys.argv[1:]
app = faust.App(
    output, broker=f"kafka://{broker}", datadir=folder, topic_partitions=1, web_enabled=False
)
events, verdicts = app.topic(source, key_type=bytes), app.topic(output)
last_quotes = app.Table("quotes")


@app.agent(events)
async def judge(stream: faust.Stream) -> None:
    async for event in stream:
        if event["type"] == "quote":
            last_quotes[event["series"]] = [event["bid"], event["ask"]]
        elif event["type"] == "trade":
            await verdicts.send(value=verdict(event, last_quotes.get(event["series"])))


faust.Worker(app, loglevel="warn").execute_from_commandline()
