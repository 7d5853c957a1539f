#!lua flags=allow-oom
-- needs: ledger/clock, streams/groups
-- Give nothing for a while to the members that deliver to one receiver. It shortens no pause.
--
-- Arguments: stream, group, receiver, microseconds or "inf"
-- Reply:     nothing
-- Writes:    pause:

local group, receiver, length = find_group(take(), take()), take(), take()
if group.last then
  redis.call('ZADD', group.pause, 'GT', length == 'inf' and length or digits(now + length), receiver)
end
