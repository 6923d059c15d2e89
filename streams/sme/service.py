"""Runs in every worker. The one that Kafka assigns the `sme` topic's only partition leads."""

import asyncio
from collections.abc import Coroutine
from contextlib import AsyncExitStack
from typing import Any

import aiohttp
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.errors import KafkaConnectionError

from ...detectors.sme.settings import SmeSettings
from ...models.errors import UsageError
from ..kafka.connection import KafkaSettings, UnreachableError
from ..kafka.preflight import DENIED, denial
from ..kafka.reading import FAILURES, consumer_of, started, stray_cancellations
from ..kafka.topics import ensure_topics
from ..topic_names import SME
from . import endpoint, links, metrics
from .books import Books
from .journal import ensure_journal, read_journal
from .leader import lead
from .leader_input import TOPICS, Intake
from .protocol import Keyring
from .settings import PeeringSettings, venue_name

_SESSION_MS = 6000  # the least that a broker allows by default; a dead leader is missed this long
_RETRY = 1  # second


class SmeService:
    def __init__(
        self,
        kafka: KafkaSettings,
        settings: SmeSettings,
        peering: PeeringSettings,
        venue: str | None,
    ) -> None:
        """Reads every secret and certificate, so that a mistake shows before anything starts."""
        if peering.peers:
            _check_own_name(venue, peering)
        self._kafka = kafka
        self._settings = settings
        self._peering = peering
        self._venue = venue
        keys = {peer.venue: peer.keys() for peer in peering.peers}
        self._keyring = Keyring(venue or "", keys, peering.stale_seconds)
        self._server_tls = peering.server_tls() if peering.listens else None
        self._client_tls = {peer.venue: peer.client_tls() for peer in peering.peers if peer.url}
        self._producer: AIOKafkaProducer | None = None  # for what needs no transaction

    async def run(self, stop: asyncio.Event) -> None:
        metrics.show(None)
        jobs = [stop.wait(), self._keep_standing()]
        if self._peering.listens:
            jobs.append(endpoint.serve(self._peering, self._server_tls, self._keyring, self._store))
        await _first_to_end(*jobs)

    async def _store(self, message: bytes, received: int) -> None:
        if self._producer is None:
            raise KafkaConnectionError("not connected")
        topic = self._kafka.topic(SME)
        await self._producer.send_and_wait(topic, message, None, 0, received // 10**6)

    async def _keep_standing(self) -> None:
        """After any failure of Kafka's, drop everything and start from what is committed."""
        while True:
            try:
                with stray_cancellations():
                    await self._stand()
            except DENIED as error:
                raise denial(error) from None
            except (*FAILURES, UnreachableError) as error:
                metrics.log.warning("the SME service starts again after: %r", error)
            await asyncio.sleep(_RETRY)

    async def _stand(self) -> None:
        kafka, options = self._kafka, self._kafka.client_options()
        member = AIOKafkaConsumer(
            **options,
            group_id=kafka.topic(SME),
            enable_auto_commit=False,
            session_timeout_ms=_SESSION_MS,
            heartbeat_interval_ms=500,
        )
        async with AsyncExitStack() as stack:
            await stack.enter_async_context(started(member))
            counts = await ensure_topics(kafka, TOPICS)
            await ensure_journal(kafka)
            if self._peering.peers:
                producer = AIOKafkaProducer(**options, acks="all")
                self._producer = await stack.enter_async_context(started(producer))
                stack.callback(setattr, self, "_producer", None)
            member.subscribe([kafka.topic(SME)])
            while True:
                await self._until(member, leading=True)
                await _first_to_end(self._until(member, leading=False), self._lead(counts))

    async def _until(self, member: AIOKafkaConsumer, *, leading: bool) -> None:
        token = TopicPartition(self._kafka.topic(SME), 0)
        while (token in member.assignment()) != leading:
            member.pause(*member.assignment())
            await member.getmany(timeout_ms=100)  # polling is what keeps a member in its group

    async def _lead(self, counts: dict[str, int]) -> None:
        kafka, peering = self._kafka, self._peering
        async with AsyncExitStack() as stack:
            stack.callback(metrics.show, None)
            producer = AIOKafkaProducer(
                **kafka.client_options(),
                transactional_id=kafka.topic(SME),
                transaction_timeout_ms=20_000,
            )
            await stack.enter_async_context(started(producer))
            books = Books(self._settings, peering, self._venue, await read_journal(kafka))
            consumer = await stack.enter_async_context(started(consumer_of(kafka, wait_ms=100)))
            intake = Intake(consumer, kafka, books, self._keyring)
            await intake.recover(counts)
            metrics.log.info("this worker now sums the Significant Market Event statistics")
            session = await stack.enter_async_context(aiohttp.ClientSession())
            deliveries = [
                links.deliver(venue, send, books, self._keyring, peering.heartbeat_seconds)
                for venue, send in self._ways_out(session).items()
            ]
            await _first_to_end(lead(kafka, producer, intake, books), *deliveries)

    def _ways_out(self, session: aiohttp.ClientSession) -> dict[str, links.Send]:
        ways = {}
        for peer in self._peering.peers:
            if peer.url:
                ways[peer.venue] = links.over_http(session, peer.url, self._client_tls[peer.venue])
            elif peer.topic and self._producer:
                ways[peer.venue] = links.over_kafka(self._producer, peer.topic)
        return ways


def _check_own_name(venue: str | None, peering: PeeringSettings) -> None:
    if venue is None:
        raise UsageError("peering needs this exchange's name: set name under [venue], or --profile")
    try:
        venue_name(venue)
    except ValueError as error:
        raise UsageError(f"venue.name: {error}") from None
    if any(peer.venue == venue for peer in peering.peers):
        raise UsageError(f"peering: {venue} is this exchange, so it cannot be a peer")


async def _first_to_end(*jobs: Coroutine[Any, Any, Any]) -> None:
    """Run them together until one ends or fails, and then stop the rest."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    for task in done:
        if task.cancelled():  # by a client that was closing under it
            raise KafkaConnectionError("a connection was closed")
        task.result()
