import pytest

import riskrun
from reviews import DESK, write_desk
from support import write_yaml


@pytest.fixture
def desk(tmp_path):
    return write_desk(tmp_path)


@pytest.fixture
def digests(desk):
    def of(overrides=None, registry=None, **keys):
        about = riskrun.run(write_yaml(desk, DESK | keys), overrides, registry=registry).scenario
        return about["model_digest"], about["control_digest"]

    return of
