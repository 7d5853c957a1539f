#!lua flags=allow-oom
-- needs: groups
-- Mark entries as handled, whichever member read them. One that is not pending is passed over.
--
-- Arguments: stream, group, the entries (space-separated)
-- Reply:     whether the group exists
-- Writes:    the stream, due:, failures:, parked:, and deletes the copies of redelivered entries

local group = find_group(take(), take())
if not group.last then
  return 0
end
acknowledge(group, words(take()))
return 1
