-- Comparing requesters: their backlogs, their shares and what they have got.
--
--   backlogs  zset  requesters by their waiting items, or by 0 if all of those are paused
--
-- needs: pools/memory, pools/pace, pools/pool

local function save_backlogs()
  for name in pairs(edited.requesters or {}) do
    local requester = records.requesters[name]
    if requester then
      redis.call('ZADD', part('backlogs'), requester.open_queues > 0 and digits(requester.waiting) or 0,
        name)
    else
      redis.call('ZREM', part('backlogs'), name)
    end
  end
end

local function competes(name)
  return tonumber(redis.call('ZSCORE', part('backlogs'), name) or 0) > 0
end

-- Makes requesters' records into StoredRequester of records.py.
local function describe_requesters(requesters)
  local given = cjson.decode(redis.call('GET', part('terms'))).requesters
  local all_shares, fields = redis.call('ZCOUNT', part('backlogs'), '(0', '+inf'), {}
  for name, terms in pairs(given) do
    all_shares = all_shares + (competes(name) and terms.share - 1 or 0)
  end
  for i, requester in ipairs(requesters) do
    fields[2 * i - 1], fields[2 * i] = 'offered:' .. requester.name, 'completed:' .. requester.name
  end
  local minutes = fields[1] and read_pace(fields)
  for i, requester in ipairs(requesters) do
    requester.bytes, requester.share = held_by_requester(requester), (given[requester.name] or {}).share
    requester.all_shares = competes(requester.name) and all_shares or nil
    requester.recent_offers, requester.recent_completed = 0, 0
    for _, counts in ipairs(minutes) do
      requester.recent_offers = requester.recent_offers + counts[2 * i - 1]
      requester.recent_completed = requester.recent_completed + counts[2 * i]
    end
    requester.per_hour = completed_per_hour(minutes, 2 * i - 1, 2 * i)
  end
  return requesters
end
