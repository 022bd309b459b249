"""The way back: a receiver's reports, and a sender that acts on them."""

from netsim.feedback.call import Call, CallRecord, SenderNews
from netsim.feedback.settings import Feedback

__all__ = ["Call", "CallRecord", "Feedback", "SenderNews"]
