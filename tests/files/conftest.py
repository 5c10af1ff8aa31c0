import pytest

from mesa_behavior.files import read_network


@pytest.fixture
def file(tmp_path):
    """Save text or bytes exactly as given."""

    def save(content, name="data.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def edges(file):
    """Read a path or a file's content into {"a-b": weight}."""

    def read(content, **options):
        path = file(content) if isinstance(content, str | bytes) else content
        found = read_network(path, **options).edges(data="weight")
        return {"-".join(sorted(ends)): weight for *ends, weight in found}

    return read


@pytest.fixture
def refusal(file):
    """The message with which a reader refuses a file: one line that starts with its name."""

    def read(content, reader=read_network, **options):
        path = file(content) if isinstance(content, str | bytes) else content
        with pytest.raises(ValueError) as caught:
            reader(path, **options)
        message = str(caught.value)
        assert caught.type is ValueError and message.isprintable()
        assert message.startswith(f"{path}: ")
        return message.removeprefix(f"{path}: ")

    return read
