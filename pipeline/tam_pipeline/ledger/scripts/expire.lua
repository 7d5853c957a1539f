#!lua flags=allow-oom
-- Forget the rounds that ended longer ago than the retention, oldest first, and stop at the first
-- entry that some consumer group has not acknowledged. The stream is the index: a round that has
-- not ended has no current entry, so it never expires.
--
-- Arguments: retention in microseconds, most entries to handle
-- Reply:     how many entries were handled
-- Deletes:   round:, input:, requests:, withdrawals:, result:, and from state: and results

local retention, most = take(), take()
local stream = key('results')
if redis.call('HGET', key('stats'), 'retention') ~= retention then
  redis.call('HSET', key('stats'), 'retention', retention)
end
if redis.call('EXISTS', stream) == 0 or now < tonumber(retention) then
  return 0
end

local function before(a, b)
  local a_time, a_number = a:match('(%d+)-(%d+)')
  local b_time, b_number = b:match('(%d+)-(%d+)')
  if a_time ~= b_time then
    return tonumber(a_time) < tonumber(b_time)
  end
  return tonumber(a_number) < tonumber(b_number)
end

local function following(entry)
  local time, number = entry:match('(%d+)-(%d+)')
  return time .. '-' .. digits(number + 1)
end

local first_kept = digits(math.floor((now - retention) / 1000)) .. '-0'
for _, fields in ipairs(redis.call('XINFO', 'GROUPS', stream)) do
  local group = {}
  for i = 1, #fields, 2 do
    group[fields[i]] = fields[i + 1]
  end
  local needed = group.pending > 0 and redis.call('XPENDING', stream, group.name)[2]
    or following(group['last-delivered-id'])
  if before(needed, first_kept) then
    first_kept = needed
  end
end

local entries = redis.call('XRANGE', stream, '-', '(' .. first_kept, 'COUNT', most)
for _, entry in ipairs(entries) do
  local round = read(entry[2][2], 'entry', 'run', 'state')
  if round.entry == entry[1] then
    redis.call('ZREM', index(round.state), round.id)
    redis.call('UNLINK', key('round', round.id), key('result', round.id), key('input', round.run),
      key('requests', round.run), key('withdrawals', round.run))
  end
end
if #entries > 0 then -- XDEL would turn every group's lag into null
  redis.call('XTRIM', stream, 'MINID', following(entries[#entries][1]))
end
return #entries
