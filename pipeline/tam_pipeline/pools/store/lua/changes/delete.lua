#!lua flags=allow-oom
-- needs: pools/entries, pools/indexes, pools/long_steps, pools/pool, pools/states, pools/steps
-- Delete a pool. It is gone at once, and sweep.lua frees its keys.
--
-- Arguments: name, token of this request
-- Verdicts:  "ok", or "open" or "in review" with the number of such assignments

local name, token = take(), take()
if is_replay(token) then
  return { 'ok' }
end

local reply = in_pool(name, function()
  local open = count_in(index_of(), OPEN_STATES)
  if open > 0 then
    return 'open', open
  elseif not pass_deadlines() then
    return 'busy'
  end
  local in_review = redis.call('ZCARD', part('deadlines'))
  return in_review > 0 and 'in review' or 'ok', in_review
end)
if reply[1] == 'ok' then
  remember(token)
  redis.call('HDEL', key('pools'), name)
  redis.call('ZREM', key('pools-due'), name)
  redis.call('ZREM', key('pool-timers'), name)
  redis.call('HSET', key('pools-deleted'), pool.run, '0')
end
return reply
