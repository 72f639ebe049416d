import hashlib
import json
from typing import get_args

import pytest

from unweave.networks.sessions import Name, network_file


@pytest.mark.parametrize("name", get_args(Name))
def test_each_network_has_its_own_card(name):
    card = json.loads(network_file(name).with_suffix(".json").read_text("utf-8"))
    assert card["sha256"] == hashlib.sha256(network_file(name).read_bytes()).hexdigest()
    assert {"inputs", "data", "hours", "validation"} <= card.keys()
