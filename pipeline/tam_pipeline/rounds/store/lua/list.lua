#!lua flags=no-writes
-- needs: rounds/listing
-- Read the newest rounds that are in some states and whose ids have a prefix.
--
-- Arguments: states (space-separated), prefix, most rounds, "<submitted><id>" of the round to
--            start after (or "")
-- Reply:     for each round {id, record}

local states, id_prefix, limit, after = take(), take(), tonumber(take()), take()

local listings = {}
for state in states:gmatch('%S+') do
  listings[state] = redis.call('EXISTS', key('listing', state)) == 1 and key('listing', state) or nil
end

-- The places, "<submitted><id>", of one block's matches, oldest first, and the state of each.
local function matches(block)
  local places, state_at = {}, {}
  local from, to = '[' .. block .. id_prefix, '(' .. block .. id_prefix .. '\255'
  for state, listing in pairs(listings) do
    for _, member in ipairs(redis.call('ZRANGE', listing, from, to, 'BYLEX')) do
      local id, submitted = parse_listed(member)
      local place = submitted .. id
      if after == '' or place < after then
        places[#places + 1], state_at[place] = place, state
      end
    end
  end
  table.sort(places)
  return places, state_at
end

local rows, latest = {}, '+inf'
if after ~= '' then -- start at the block that reaches the cursor
  local at = after:sub(1, TIME_DIGITS)
  latest = redis.call('ZRANGE', key('blocks'), at, '+inf', 'BYSCORE', 'LIMIT', 0, 1, 'WITHSCORES')[2]
    or latest
end

local skipped = 0
repeat
  local blocks = redis.call('ZRANGE', key('blocks'), latest, 0, 'BYSCORE', 'REV', 'LIMIT', skipped, 50)
  for _, block in ipairs(blocks) do
    local places, state_at = matches(block)
    for i = #places, 1, -1 do
      local id, submitted = places[i]:sub(TIME_DIGITS + 1), places[i]:sub(1, TIME_DIGITS)
      if is_current(id, submitted, state_at[places[i]]) then
        rows[#rows + 1] = { id, redis.call('HGETALL', key('round', id)) }
      end
      if #rows == limit then
        return rows
      end
    end
  end
  skipped = skipped + #blocks
until #blocks == 0
return rows
