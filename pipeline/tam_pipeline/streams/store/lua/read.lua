#!lua flags=allow-oom
-- needs: ledger/clock, ledger/lists, streams/acknowledging, streams/entries, streams/groups
-- One member's whole exchange with its group: acknowledge, keep what it holds, and read on.
--
-- Arguments: stream, group, member, "1" if many readers share that name, takeover in milliseconds,
--            most entries, most bytes, most bytes of a result in the reply (0 for no results),
--            the entries to acknowledge, the entries that it holds (both space-separated),
--            its receiver or ""
-- Reply:     {the latest entry that the group has read, the held entries that others took over,
--            for each entry {id, fields, result, key of a result too large to send, times
--            postponed, microseconds since the first}, whether its receiver has asked for a pause}.
--            Without the group: whether the stream exists.
-- Writes:    the stream, due:, and what acknowledging writes

local group = find_group(take(), take())
local member, shared, takeover = take(), take() == '1', tonumber(take())
local room, free, inline = tonumber(take()), tonumber(take()), tonumber(take())
local handled, held = words(take()), words(take())
if not group.last then
  return redis.call('EXISTS', group.stream)
end

local paused = tonumber(redis.call('ZSCORE', group.pause, take()) or 0) > now
room = paused and 0 or room
local entries, gone, lost = {}, {}, {}
local held_until = digits(now + takeover * 1000)

-- Adds an entry to the reply, and returns whether there was room. The first always fits.
local function add(id, fields, result)
  if room == 0 then
    return false
  elseif not fields then
    room, gone[#gone + 1] = room - 1, id
    return true
  end
  local size = result and inline > 0 and redis.call('STRLEN', result) or 0
  free = free - size
  for i = 2, #fields, 2 do
    free = free - #fields[i]
  end
  if free < 0 and #entries > 0 then
    room = 0
    return false
  end
  local large = size > inline
  local text = size > 0 and not large and redis.call('GET', result)
  room, entries[#entries + 1] = room - 1, { id, fields, text, large and result, 0, 0 }
  return true
end

local function claim(id)
  redis.call('XCLAIM', group.stream, group.name, member, 0, id, 'JUSTID')
end

local function pending(name, idle, limit)
  return redis.call('XPENDING', group.stream, group.name, 'IDLE', idle, '-', '+', limit, name)
end

-- What is pending for this member and not in its hands was sent in a reply that got lost.
local function renew_own()
  local holds, own = {}, {}
  for _, id in ipairs(held) do
    holds[id] = true
  end
  for _, entry in ipairs(pending(member, 0, 1000000)) do
    local id = entry[1]
    own[id] = true
    if holds[id] or room > 0 and add(id, load_entry(group, id)) then
      claim(id)
    end
  end
  for _, id in ipairs(held) do
    if not own[id] and is_due_and_read(group, id) then
      redis.call('ZADD', group.due, 'GT', held_until, id)
    elseif not own[id] then
      lost[#lost + 1] = id
    end
  end
end

-- Each member is asked in turn. XAUTOCLAIM would have to step over all that is alive or postponed.
local function take_over()
  for _, fields in ipairs(redis.call('XINFO', 'CONSUMERS', group.stream, group.name)) do
    local other = named(fields)
    if other.name == POSTPONED then
      if other.pending == 0 then
        redis.call('XGROUP', 'DELCONSUMER', group.stream, group.name, POSTPONED)
      end
    elseif other.pending > 0 and room > 0 and (shared or other.name ~= member) then
      for _, entry in ipairs(pending(other.name, takeover, room)) do
        if room > 0 and add(entry[1], load_entry(group, entry[1])) then
          claim(entry[1])
        end
      end
    end
  end
end

local function read_due(limit)
  for _, id in ipairs(redis.call('ZRANGE', group.due, 0, digits(now), 'BYSCORE', 'LIMIT', 0, limit)) do
    if not add(id, load_entry(group, id)) then
      return
    end
    redis.call('ZADD', group.due, held_until, id)
    local failures, entry = redis.call('HGET', group.failures, id), entries[#entries]
    if failures and entry and entry[1] == id then
      local times, since = unpack(words(failures))
      entry[5], entry[6] = tonumber(times), now - since
    end
  end
end

-- Redis 7.0 neither persists nor replicates its count of what a group has read, unless it is set.
-- Reaching the stream's end also mends a count that has gone wrong.
local function store_count(added, is_at_end)
  local newly_read = is_at_end and group.lag or added
  if group.read and newly_read ~= 0 then
    redis.call('XGROUP', 'SETID', group.stream, group.name, group.last, 'ENTRIESREAD',
      digits(group.read + newly_read))
  end
end

-- It looks before it reads, so that the member is given only what fits.
local function read_new()
  local added, is_at_end = 0, false
  while room > 0 and not is_at_end do
    local wanted = math.min(room, 100)
    local page = redis.call('XRANGE', group.stream, '(' .. group.last, '+', 'COUNT', wanted)
    for _, entry in ipairs(page) do
      if add(entry[1], with_result(entry[2])) then
        added, group.last = added + 1, entry[1]
      end
    end
    is_at_end = #page < wanted and room > 0
  end
  if added > 0 then
    redis.call('XREADGROUP', 'GROUP', group.name, member, 'COUNT', added, 'STREAMS', group.stream, '>')
  end
  store_count(added, is_at_end)
end

acknowledge(group, handled)
-- This reads nothing. It tells Redis that the member is alive.
redis.call('XREADGROUP', 'GROUP', group.name, member, 'STREAMS', group.stream, group.last)
if not shared then
  renew_own()
end
take_over()
-- Due entries get half of the room first, so neither kind holds up the other. The clock rounds it.
read_due(math.floor((room + now % 2) / 2))
read_new()
read_due(room)
acknowledge(group, gone)
return { group.last, lost, entries, paused }
