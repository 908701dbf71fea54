"""A day as somebody else recorded it: a plan of record, and the state in which a day ended."""

from dispatch.study.record.handover import read_handover
from dispatch.study.record.issued import read_record
from dispatch.study.record.model import Handover, Record

__all__ = ["Handover", "Record", "read_handover", "read_record"]
