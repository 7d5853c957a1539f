-- How much room Redis has left.

-- New work stops at 80% of maxmemory, counting the results that accepted rounds will still need.
-- Returns the bytes that are free for it, and maxmemory if that is set.
-- A user who may not run INFO is left to Redis's own refusal at 100%.
local function free_bytes()
  local info = redis.pcall('INFO', 'memory')
  local limit = type(info) == 'string' and tonumber(info:match('\nmaxmemory:(%d+)')) or 0
  if limit == 0 then
    return math.huge
  end
  local used = info:match('\nused_memory:(%d+)') - info:match('mem_not_counted_for_evict:(%d+)')
  return 0.8 * limit - used - (redis.call('HGET', key('stats'), 'reserved') or 0), limit
end
