#!lua flags=allow-oom
-- Create a consumer group unless it exists, and forget its consumers that left long ago.
--
-- Arguments: stream, group, "start" or "now"
-- Reply:     nothing
-- Writes:    the stream

local stream, group, from = key(take()), take(), take()

local function field(fields, name)
  for i = 1, #fields, 2 do
    if fields[i] == name then
      return fields[i + 1]
    end
  end
end

-- Redis can tell a group's lag only when it is told how many entries lie before the start.
local skipped = 0
if redis.call('EXISTS', stream) == 1 then
  local info = redis.call('XINFO', 'STREAM', stream)
  skipped = field(info, 'entries-added') - (from == 'now' and 0 or field(info, 'length'))
end
local created = redis.pcall('XGROUP', 'CREATE', stream, group, from == 'now' and '$' or '0',
  'MKSTREAM', 'ENTRIESREAD', digits(skipped))
if created.err and not created.err:find('BUSYGROUP') then
  return created
end

for _, consumer in ipairs(redis.call('XINFO', 'CONSUMERS', stream, group)) do
  if field(consumer, 'pending') == 0 and field(consumer, 'idle') > 3600 * 1000 then
    redis.call('XGROUP', 'DELCONSUMER', stream, group, field(consumer, 'name'))
  end
end
