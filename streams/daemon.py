"""The life of one worker process, from its first connection to its exit status."""

import asyncio
import logging
import signal
from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from tempfile import TemporaryFile

from aiokafka.errors import KafkaError

from .. import __version__
from ..detectors.settings import Settings
from ..models.errors import UsageError
from .agents import build_app
from .headroom import keep_headroom
from .kafka.connection import KafkaSettings
from .kafka.layout import IN_STEP
from .kafka.predecessor import member_name, succeeding
from .kafka.preflight import DENIED, denial, preflight
from .kafka.topics import ensure_topics
from .monitoring.health import Health, serve
from .partitions.partition import Plan
from .rehearsal import rehearse
from .settings import DaemonSettings
from .state.topic import partitions_when_saved
from .topic_names import QUOTES
from .watchdog import StalledError, Watchdog
from .worker import Worker

log = logging.getLogger(__name__)

Service = Callable[[asyncio.Event], Awaitable[None]]  # runs beside the agents until the event

_STOP_SECONDS = 5


async def run_daemon(
    kafka: KafkaSettings,
    engine: Settings,
    settings: DaemonSettings,
    services: Sequence[Service],
    peer_topics: Sequence[str] = (),
) -> int:
    """Returns the exit status: 0 after SIGTERM, 2 for a fault in the set-up, 1 for any other."""
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stop.set)
    try:
        health = Health(settings)
        host, port = serve(health).server_address[:2]
        preparing = asyncio.create_task(_prepare(kafka, engine, settings, peer_topics))
        stopping = asyncio.create_task(stop.wait())
        await asyncio.wait([preparing, stopping], return_when=asyncio.FIRST_COMPLETED)
        if preparing.done():
            worker = preparing.result()
            worker.name = member_name(str(host), port)
            about = {"version": __version__, "broker": kafka.broker, "prefix": kafka.prefix}
            log.info("started", extra=about | {"metrics": f"{host}:{port}"})
            await _work(worker, health, services, stop)
        preparing.cancel()
    except DENIED as error:
        log.error(str(denial(error)))
        return 2
    except UsageError as error:
        log.error(str(error))
        return 2
    except (StalledError, KafkaError, OSError) as error:
        log.error(str(error) or repr(error))
        return 1
    except Exception as error:
        log.exception("failed: %r", error)
        return 1
    log.info("stopped")
    return 0


async def _prepare(
    kafka: KafkaSettings, engine: Settings, settings: DaemonSettings, peer_topics: Sequence[str]
) -> Worker:
    counts = await ensure_topics(kafka)
    topics = await preflight(kafka, peer_topics)
    ids = {name: topics[name].id for name in IN_STEP}
    scratch = partial(TemporaryFile, buffering=0)
    plan = Plan(kafka.prefix, counts[QUOTES], engine, settings, ids, kafka.partitioner, scratch)
    # A partition that has been added has no checkpoint of its own to refuse it.
    plan.check_count(await partitions_when_saved(kafka))
    rehearse(plan)
    return Worker(kafka, plan, counts)


async def _work(
    worker: Worker, health: Health, services: Sequence[Service], stop: asyncio.Event
) -> None:
    app = build_app(worker)

    async def start() -> None:
        session = worker.settings.session_seconds
        async with succeeding(worker.kafka, app.conf.id, worker.name, session):
            if not stop.is_set():  # or it would join a group that it has already left
                await app.start()
            await stop.wait()

    watchdog = asyncio.create_task(Watchdog(worker, app, health).run())
    headroom = asyncio.create_task(keep_headroom())
    beside = [asyncio.ensure_future(service(stop)) for service in services]
    tasks = [watchdog, asyncio.create_task(start()), asyncio.create_task(stop.wait()), *beside]
    done, _ = await asyncio.wait([worker.failure, *tasks], return_when=asyncio.FIRST_COMPLETED)
    for task in done.intersection(tasks):
        if error := task.exception():
            worker.fail(error)
    if not stop.is_set():
        worker.fail(StalledError("a service ended by itself"))

    worker.stopping = True
    stop.set()
    watchdog.cancel()
    headroom.cancel()
    health.update("stopping")
    await worker.release()
    # Leaving the group lets the others take over at once, not after the session's timeout.
    leaving = [asyncio.create_task(app.leave_group()), *beside]
    await asyncio.wait(leaving, timeout=_STOP_SECONDS)
    if worker.failure.done():
        raise worker.failure.result()
