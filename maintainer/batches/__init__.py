"""The code that applies many events in one call, mostly without the GIL.

validity       refuses a bad batch before any of it runs
_batch         runs a batch of events
_rule_change   runs a change of the rules, as one event
_bulk          fills an empty graph with many edges at once
_results       gathers the changes to cores and rings into columns
"""
