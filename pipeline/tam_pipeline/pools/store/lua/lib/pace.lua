-- How many offers and completions each recent minute had.
--
--   pace:<minute>  hash  "<state>" and "<state>:<requester>" -> how many assignments entered it
--
-- needs: ledger/clock, pools/pool

local MINUTE, PACE_MINUTES = 60 * SECOND, 60
local this_minute, paces = math.floor(now / MINUTE), {}

local function count_pace(state, requester)
  for _, field in ipairs({ state, state .. ':' .. requester }) do
    paces[field] = (paces[field] or 0) + 1
  end
end

local function save_pace()
  local counts = part('pace', digits(this_minute))
  for field, number in pairs(paces) do
    if redis.call('HINCRBY', counts, field, number) == number and not field:find(':') then
      redis.call('EXPIRE', counts, 60 * (PACE_MINUTES + 1))
    end
  end
end

-- For each minute of the last hour, oldest first, the values of these fields.
local function read_pace(fields)
  local minutes = {}
  for minute = this_minute - PACE_MINUTES + 1, this_minute do
    local values = redis.call('HMGET', part('pace', digits(minute)), unpack(fields))
    for i = 1, #values do
      values[i] = tonumber(values[i] or 0)
    end
    minutes[#minutes + 1] = values
  end
  return minutes
end
