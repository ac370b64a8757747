import pytest
import workers

import asfiled


@pytest.fixture
def system(write):
    """Loads the workers' manual with each of some texts in the place of another, as a faulty system holds it."""
    loaded = []

    def system(changes=()):
        files, folder = dict(workers.FILES), f"system{len(loaded)}"
        for old, new in dict(changes).items():
            (name,) = (name for name, text in files.items() if old in text)
            files[name] = files[name].replace(old, new)
        loaded.append(write({f"{folder}/{name}": text for name, text in files.items()}).parent)
        return asfiled.load(loaded[-1])

    return system
