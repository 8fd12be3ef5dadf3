"""The feed's parser. The input is a message's parts, with a marker between them."""

import harness

from tests.feed.test_wire import GOLDEN_HEADER, GOLDEN_PAYLOAD, check_message

MARKER = b"|--|"
SEEDS = [[b"spectrum", GOLDEN_HEADER, GOLDEN_PAYLOAD], [b"end", b'{"samples": 1, "partials": {"local": 4}}', b""]]

if __name__ == "__main__":
    harness.fuzz(lambda data: check_message(data.split(MARKER)), [MARKER.join(parts) for parts in SEEDS])
