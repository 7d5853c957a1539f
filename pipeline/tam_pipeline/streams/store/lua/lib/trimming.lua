-- Trimming a stream without losing an entry that some consumer group still needs.
--
-- needs: ledger/clock, ledger/lists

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

-- Removes and returns up to `limit` entries that are older than the retention (in microseconds).
-- It stops at the first one that some group has not acknowledged.
local function trim(stream, retention, limit)
  if redis.call('EXISTS', stream) == 0 or now < tonumber(retention) then
    return {}
  end
  local first_kept = digits(math.floor((now - retention) / 1000)) .. '-0'
  for _, fields in ipairs(redis.call('XINFO', 'GROUPS', stream)) do
    local group = named(fields)
    local needed = group.pending > 0 and redis.call('XPENDING', stream, group.name)[2]
      or following(group['last-delivered-id'])
    if before(needed, first_kept) then
      first_kept = needed
    end
  end

  local entries = redis.call('XRANGE', stream, '-', '(' .. first_kept, 'COUNT', limit)
  if #entries > 0 then -- XDEL would turn every group's lag into null
    redis.call('XTRIM', stream, 'MINID', following(entries[#entries][1]))
  end
  return entries
end
