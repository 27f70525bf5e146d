"""Find messages by their topic."""


def topics(messages):
    return [message.topic for message in messages]


def about(messages, topic):
    """The one message on a topic."""
    found = [message for message in messages if message.topic == topic]
    assert len(found) == 1, f"{len(found)} on {topic} among {topics(messages)}"
    return found[0]


def fields_in(message):
    """A message's fields and those of its parts. Of two with one name, the first is kept."""
    found = dict(message.fields)
    for value in message.fields.values():
        for part in value if isinstance(value, tuple) else [value]:
            if hasattr(part, "fields"):
                found = fields_in(part) | found
    return found


def facts(message):
    """A message's fields, with a `listed` one as a list and any other phrase in English."""

    def english(value):
        return str(value) if hasattr(value, "template") else value

    return {
        name: list(map(english, value["items"]))
        if getattr(value, "template", "") == "{items}"
        else english(value)
        for name, value in message.fields.items()
        if name != "parts"
    }


def found(messages, name):
    """Each message's topic, and one of its `facts`."""
    return [(message.topic, facts(message)[name]) for message in messages]
