"""Links that an earlier release pickled still load, and give what they gave."""

import base64
import json
import pickle
from pathlib import Path

import pytest
from released.links import LINKS, results

FROZEN = json.loads(Path(__file__).with_name("links-0.2.0.json").read_text(encoding="utf-8"))

pytestmark = pytest.mark.filterwarnings("ignore::symbolic_arq.InputWarning")


@pytest.mark.parametrize("name", LINKS)
def test_a_released_pickle_loads_whole(name):
    stored, new = FROZEN[name], LINKS[name]()
    for text in stored["pickles"]:
        link = pickle.loads(base64.b64decode(text))
        assert (type(link), repr(link)) == (type(new), stored["repr"])
        assert results(link) == results(pickle.loads(pickle.dumps(link))) == stored["results"]
        if "function" not in name:  # such a link equals only itself
            assert link == new and hash(link) == hash(new)
