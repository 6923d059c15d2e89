"""What aiokafka's producer offers no safe way to do."""

from collections.abc import Iterable

from aiokafka import AIOKafkaProducer

from ..connection import close_quietly


def look_up(producer: AIOKafkaProducer, topics: Iterable[str]) -> None:
    """Has their leaders found now, and not by the first alert. It neither waits nor fails."""
    for topic in topics:
        producer.client.add_topic(topic)


async def close_producer(producer: AIOKafkaProducer, seconds: float) -> None:
    """Its broker may be gone."""
    await close_quietly(producer.stop(), seconds)
    await close_quietly(producer._sender.close(), seconds)  # if stop() gave up
    await close_quietly(producer.client.close(), seconds)
