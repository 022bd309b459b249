"""The way back: a receiver's reports, and a sender that acts on them."""

from netsim.feedback.call import Call, CallRecord, SenderNews
from netsim.feedback.congestion.own import own_controller
from netsim.feedback.congestion.path import PathMeter
from netsim.feedback.settings import Feedback

__all__ = ["Call", "CallRecord", "Feedback", "PathMeter", "SenderNews", "own_controller"]
