"""Find messages by their topic."""


def topics(messages):
    return [message.topic for message in messages]


def about(messages, topic):
    """The one message on a topic."""
    found = [message for message in messages if message.topic == topic]
    assert len(found) == 1, f"{len(found)} on {topic} among {topics(messages)}"
    return found[0]
