#!lua flags=allow-oom
-- needs: ledger/lists, streams/groups
-- Create a consumer group unless it exists, and forget its consumers that left long ago. A member
-- that delivers to a new receiver ends the pause that the old one asked for.
--
-- Arguments: stream, group, "start" or "now", the member's receiver if it has one
-- Reply:     nothing
-- Writes:    the stream, pause:

local keys, from, receiver = group_keys(take(), take()), take(), take()
local stream, group = keys.stream, keys.name

-- Redis can tell a group's lag only when it is told how many entries lie before the start.
local skipped = 0
if redis.call('EXISTS', stream) == 1 then
  local info = named(redis.call('XINFO', 'STREAM', stream))
  skipped = info['entries-added'] - (from == 'now' and 0 or info.length)
end
local created = redis.pcall('XGROUP', 'CREATE', stream, group, from == 'now' and '$' or '0',
  'MKSTREAM', 'ENTRIESREAD', digits(skipped))
if created.err and not created.err:find('BUSYGROUP') then
  return created
end

if receiver and receiver ~= '' and not redis.call('ZSCORE', keys.pause, receiver) then
  redis.call('DEL', keys.pause)
end
for _, fields in ipairs(redis.call('XINFO', 'CONSUMERS', stream, group)) do
  local consumer = named(fields)
  if consumer.pending == 0 and consumer.idle > 3600 * 1000 then
    redis.call('XGROUP', 'DELCONSUMER', stream, group, consumer.name)
  end
end
