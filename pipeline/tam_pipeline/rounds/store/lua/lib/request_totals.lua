-- The totals that an open round keeps of its requests, which its limits are checked against.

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
