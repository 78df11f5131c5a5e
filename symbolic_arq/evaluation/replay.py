from ..routing.replay import Replay as Replay  # FORWARDER
