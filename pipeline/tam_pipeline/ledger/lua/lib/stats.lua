-- The deployment's counters.

local function count(counter, amount)
  redis.call('HINCRBY', key('stats'), counter, digits(amount))
end
