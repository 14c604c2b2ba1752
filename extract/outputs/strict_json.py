"""JSON that every parser takes."""

import json
import math


def strict_json(document: object) -> str:
    """With null for NaN and infinity."""
    return json.dumps(_strict(document), allow_nan=False)


def _strict(item: object) -> object:
    if isinstance(item, dict):
        return {key: _strict(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_strict(value) for value in item]
    return None if isinstance(item, float) and not math.isfinite(item) else item
