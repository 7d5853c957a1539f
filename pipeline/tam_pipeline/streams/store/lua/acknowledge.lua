#!lua flags=allow-oom
-- needs: ledger/lists, streams/acknowledging, streams/groups
-- Mark entries as handled, whichever member read them. One that is not pending is passed over.
--
-- Arguments: stream, group, the entries (space-separated)
-- Reply:     how many were pending, or nothing without the group. A lost reply costs only that count.
-- Writes:    the stream, due:, failures:, parked:, and deletes the copies of redelivered entries

local group = find_group(take(), take())
return group.last and acknowledge(group, words(take()))
