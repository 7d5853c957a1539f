#!lua flags=allow-oom
-- needs: streams/copies, streams/groups
-- Discard a group's parked entries, or make them due and end its pause. A redelivered entry's copy
-- lasts until it is acknowledged.
--
-- Arguments: stream, group, "redeliver" or "discard", one entry or "" for the oldest ones, most
--            entries, the last position to take ("" at first, for all that are parked now)
-- Reply:     {how many, that position}. A lost reply costs only the count.
-- Writes:    due:, pause:, parked:, and deletes the copies of discarded entries

local group, action, only, most, last = find_group(take(), take()), take(), take(), take(), take()
if last == '' then
  last = digits(select(2, last_parked(group)))
end

local ids = {}
if only == '' then
  ids = redis.call('ZRANGE', group.parked, 0, last, 'BYSCORE', 'LIMIT', 0, most)
elseif (redis.call('ZSCORE', group.parked, only) or 'inf') ~= 'inf' then
  ids = { only }
end
for _, id in ipairs(ids) do
  if action == 'discard' then
    drop_copy(group, id)
  else
    redis.call('ZADD', group.parked, 'inf', id)
    redis.call('ZADD', group.due, UNREAD, id)
  end
end
if action == 'redeliver' then
  redis.call('DEL', group.pause)
end
return { #ids, last }
