#!lua flags=allow-oom
-- needs: ledger/clock
-- Keep a warning that only one process could notice. Its fault may be what has filled Redis.
--
-- Arguments: the warning's code, its message, the seconds for which it holds
-- Reply:     nothing
-- Writes:    warnings

local code, message, seconds = take(), take(), tonumber(take())
redis.call('HSET', key('warnings'), code, digits(math.floor(now / SECOND) + seconds) .. ' ' .. message)
