-- The queue, which is the sorted set of the state "queued".
--
-- needs: rounds/wake_ups

local QUEUE = key('state', 'queued')
local HEAD_START = 2 ^ 52 -- of an urgent round, which makes its score negative

local function queue_score(round)
  local urgent = round.urgent == '1' or round.kind ~= 'whole'
  return urgent and digits(round.since - HEAD_START) or round.since
end

-- While rounds wait, a message waits too: whoever takes it sends another if rounds remain.
local function wake_workers()
  if redis.call('EXISTS', QUEUE) == 1 then
    send_wake_up()
  end
end
