-- How many offers and completions each recent minute had.
--
--   pace:<minute>  hash  "<state>" and "<state>:<requester>" -> how many assignments entered it
--
-- needs: ledger/clock, pools/pool

local MINUTE, PACE_MINUTES = 60 * SECOND, 60
local FEW_MINUTES, ENOUGH_COMPLETIONS = 10, 20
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

-- The present pace, from two columns of what read_pace returns. It is that of the last few minutes,
-- or of as many more as it takes to have enough completions. Time before the first work is left out.
local function completed_per_hour(minutes, offered, completed)
  local first = 1
  while first < PACE_MINUTES and minutes[first][offered] + minutes[first][completed] == 0 do
    first = first + 1
  end
  local total, counted = 0, 0
  while counted <= PACE_MINUTES - first and (counted < FEW_MINUTES or total < ENOUGH_COMPLETIONS) do
    total, counted = total + minutes[PACE_MINUTES - counted][completed], counted + 1
  end
  local since = math.max((this_minute - counted + 1) * MINUTE, pool.created)
  return 60 * MINUTE * total / math.max(now - since, SECOND)
end
