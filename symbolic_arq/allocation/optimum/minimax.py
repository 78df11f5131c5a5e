"""The array type that the route search imports."""

from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]
