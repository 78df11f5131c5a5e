from .base import Channel

GivenChannel = Channel  # FORWARDER
