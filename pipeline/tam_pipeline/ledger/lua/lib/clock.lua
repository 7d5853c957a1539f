-- Times are microseconds on this server's clock, so that no two machines need to agree.

local SECOND = 1000000
local clock = redis.call('TIME')
local now = clock[1] * SECOND + clock[2]

-- The time, one microsecond later at each call, so that a batch keeps its order.
local ticks = now
local function tick()
  ticks = ticks + 1
  return digits(ticks)
end
