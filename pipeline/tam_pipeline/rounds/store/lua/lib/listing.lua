-- The listings, which hold each state's rounds in blocks by their time of submission.
--
-- needs: rounds/blocks

local TIME_DIGITS = 16

local function listed(round)
  return round.block .. round.id .. ' ' .. round.submitted
end

local function is_listed(round)
  return round.block and redis.call('ZSCORE', key('listing', round.state), listed(round))
end

-- The id and the time of submission in what `listed` made.
local function parse_listed(member)
  return member:sub(TIME_DIGITS + 1, -TIME_DIGITS - 2), member:sub(-TIME_DIGITS)
end

-- Whether the record bears a listing out. It may have been evicted or deleted behind our back.
local function is_current(id, submitted, state)
  local record = redis.call('HMGET', key('round', id), 'submitted', 'state')
  return record[1] == submitted and record[2] == state
end

local function unlist(state, member)
  local block = member:sub(1, TIME_DIGITS)
  redis.call('ZREM', key('listing', state), member)
  if block_size(block, state) == 0 and block_size(block) == 0 then
    redis.call('ZREM', key('blocks'), block)
  end
end
