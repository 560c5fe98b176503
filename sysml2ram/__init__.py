"""Reliability, availability and maintainability from SysML state machines."""
