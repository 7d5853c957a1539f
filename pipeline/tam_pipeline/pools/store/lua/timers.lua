#!lua flags=allow-oom
-- needs: ledger/clock, pools/clock, pools/long_steps, pools/pool, pools/retention, pools/schedule
-- needs: pools/steps
-- Run the timers of the pool that has waited longest for them, as far as the budget goes: finish a
-- long step, pass deadlines, and delete what is past its retention. Also keep the pools' clock
-- going, and replace a wake-up that was lost, or send one for a pool whose pause is over.
--
-- Arguments: retention in microseconds
-- Reply:     1 if more is due, or else 0

local retention = tonumber(take())
local RECHECK = 60 * SECOND -- the retention may be shortened

local function plan(zset, delay)
  local time = redis.call('ZRANGE', part(zset), 0, 0, 'WITHSCORES')[2]
  if time then -- never in the past, so that the other pools get their turn
    set_timer(math.max(now, math.min(time + delay, now + RECHECK)))
  end
end

if redis.call('EXISTS', key('pools')) == 1 then
  note_presence(true)
end

local name = first_due(key('pool-timers'), now)
if name and not load_pool(name) then
  redis.call('ZREM', key('pool-timers'), name)
elseif name then
  pool.timer = nil
  set_timer(now) -- behind the other pools, if it does not get to the end
  in_pool(name, function()
    if pass_deadlines() and delete_older_than(now - retention) then
      pool.timer = nil
      redis.call('ZREM', key('pool-timers'), name)
      plan('deadlines', away)
      plan('expiries', away)
      plan('ended', retention + SECOND / 10) -- a little late, to delete several at once
      plan('left', retention + SECOND / 10)
    end
    return 'ok'
  end, resume)
end
wake_for_pools()
return first_due(key('pool-timers'), now) and 1 or 0
