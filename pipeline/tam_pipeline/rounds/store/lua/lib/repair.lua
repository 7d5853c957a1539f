-- Reading and repairing the listings, and taking rounds out of them.
--
-- needs: ledger/arguments, rounds/listing, rounds/records, rounds/states

local TIME_DIGITS = 16

local function parse_listed(member)
  return member:sub(TIME_DIGITS + 1, -TIME_DIGITS - 2), member:sub(-TIME_DIGITS)
end

local function is_current(id, submitted, state)
  local record = redis.call('HMGET', key('round', id), 'submitted', 'state')
  return record[1] == submitted and record[2] == state
end

-- The sorted sets that hold the truth about a state.
local function indexes(state)
  local names = {}
  for _, format in ipairs(state == 'queued' and redis.call('SMEMBERS', key('formats')) or { '' }) do
    names[#names + 1] = index(state, format)
  end
  return names
end

-- How many more rounds are in a state than its listing has. Release 1 keeps no listings.
local function unlisted(state)
  local rounds = -redis.call('ZCARD', key('listing', state))
  for _, name in ipairs(indexes(state)) do
    rounds = rounds + redis.call('ZCARD', name)
  end
  return rounds
end

local function unlist(state, member)
  local block = member:sub(1, TIME_DIGITS)
  redis.call('ZREM', key('listing', state), member)
  if block_size(block, state) == 0 and block_size(block) == 0 then
    redis.call('ZREM', key('blocks'), block)
  end
end

-- Delete all that belongs to a round that has ended.
local function erase(id)
  local round = read(id, 'run', 'state', 'block', 'submitted')
  if round.block then
    unlist(round.state, listed(round))
  end
  redis.call('ZREM', index(round.state), id)
  redis.call('UNLINK', key('round', id), key('result', id), key('input', round.run),
    key('requests', round.run), key('withdrawals', round.run))
end
