"""The words in a column's name. Names run them together, as in `posX` or `UTCModJulian`."""

from collections.abc import Collection


def words_of(name: str, vocabulary: Collection[str]) -> list[str]:
    """Return the words between a name's underscores. One that is made wholly of the vocabulary's is split into them."""
    return [part for word in name.split("_") for part in _split(word, vocabulary) or [word]]


def _split(word: str, vocabulary: Collection[str]) -> list[str] | None:
    """Return the known words that make up a word, the longest first; or None if some of it is unknown."""
    if word in vocabulary:
        return [word]
    if len(word) > 30:  # no name that we know is so long
        return None
    for length in range(len(word) - 1, 0, -1):
        if word[:length] in vocabulary and (rest := _split(word[length:], vocabulary)):
            return [word[:length], *rest]
    return None
