-- What the scripts that handle open rounds share.
--
-- needs: ledger/arguments, ledger/clock, rounds/records, rounds/states

local function close(round)
  local queued = tick()
  move(round, 'queued', queued, 'queued', queued)
  redis.call('ZREM', key('deadlines'), round.id)
  redis.call('UNLINK', key('sets', round.run))
end

-- A round that was opened, closed first if its deadline has passed: so the deadline is exact,
-- whether or not a Celery worker is there to notice it.
local function read_open(id)
  local round = read(id, 'state', 'run', 'closes', 'max_tasks', 'tasks', 'arrivals',
    'pairs', 'text', 'reserve', 'further_items', 'assigned', 'saturated')
  if round.state == 'open' and round.closes and tonumber(round.closes) <= now then
    close(round)
  end
  return round
end

-- A request is stored as "<position> <pairs> <token>,<set>,<items>,<unassigned>,<assigned> <json>".
-- The last two numbers are those of RowBytes, in open_rounds/result_size.py.
local function write_request(position, request)
  local marks = { request.token, request.set, request.items, request.unassigned, request.assigned }
  return table.concat({ position, request.pairs, table.concat(marks, ','), request.json }, ' ')
end

local function read_request(row)
  local position, pair_count, token, set, items, unassigned, assigned, json =
    row:match('^(%d+) (%d+) (%w+),(%w*),(%d+),(%d+),(%d+) (.*)$')
  return { position = tonumber(position), pairs = pair_count, json = json, token = token, set = set,
    items = items, unassigned = unassigned, assigned = assigned, saturated = 0 }
end

-- What a request adds to the round's pairs (sign 1) or takes from them (-1). A set counts once.
local function own_pairs(round, request, sign)
  if request.set == '' then
    return tonumber(request.pairs)
  end
  local users = tonumber(redis.call('HGET', key('sets', round.run), request.set) or 0)
  return users == (sign == 1 and 0 or 1) and tonumber(request.pairs) or 0
end

-- The change in the bound on the result's bytes, and the round's "saturated" after it.
local function reserve_change(round, request, sign)
  local assigned, saturated = tonumber(round.assigned or 0), tonumber(round.saturated or 0)
  local before = math.min(assigned, saturated)
  saturated = math.max(saturated, request.saturated)
  local after = math.min(assigned + sign * request.assigned, saturated)
  return sign * request.unassigned + after - before, saturated
end

-- Count a request in (sign 1) or out (sign -1). "size" is what a claim weighs the round by.
local function count_request(round, request, sign)
  local record, pair_count = key('round', round.id), own_pairs(round, request, sign)
  local reserve, saturated = reserve_change(round, request, sign)
  local changes = { tasks = sign, further_items = sign * (request.items - 1),
    pairs = sign * pair_count, text = sign * #request.json, assigned = sign * request.assigned,
    size = sign * (#request.json + 4 * pair_count), reserve = reserve }
  for field, change in pairs(changes) do
    if change ~= 0 then
      round[field] = redis.call('HINCRBY', record, field, digits(change))
    end
  end
  if saturated ~= tonumber(round.saturated or 0) then
    round.saturated = saturated
    redis.call('HSET', record, 'saturated', digits(saturated))
  end
  local sets = key('sets', round.run)
  if request.set ~= '' and redis.call('HINCRBY', sets, request.set, sign) == 0 then
    redis.call('HDEL', sets, request.set)
  end
  count('reserved', reserve)
end
