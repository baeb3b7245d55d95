"""An agent's factory as bytes for a worker."""

from trackenv.evaluation.by_value import packed_value
from trackenv.evaluation.contenders import Contender


def packed(contender: Contender, with_code: bool) -> bytes:
    what = f"cannot send the agent {contender.label!r} to workers"
    return packed_value(contender.factory, with_code, what, "use one job, with no timeout")
