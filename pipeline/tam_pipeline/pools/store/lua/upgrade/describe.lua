#!lua flags=allow-oom
-- Settle one of the descriptions that convert.lua found missing, and listed in "undescribed".
--
-- Arguments: the pool's run, the description's key, and the description if it was recovered

local run, queue = take(), take()
if redis.call('HDEL', key('undescribed'), run .. ' ' .. queue) == 1 and more() then
  redis.call('HSETNX', key('pool', run) .. ':descriptions', queue, take())
end
