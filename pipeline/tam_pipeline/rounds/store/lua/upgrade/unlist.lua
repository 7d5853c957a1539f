#!lua flags=allow-oom
-- needs: rounds/blocks, rounds/listing
-- Take out of a part of a listing the rounds that are no longer in its state. By now every round is
-- listed, so only a listing that outnumbers its state has any.
--
-- Arguments: most rounds
-- Reply:     1 if there may be more
-- Writes:    listing:, blocks, upgrade

local limit = take()
for _, state in ipairs(STATES) do
  local listing, cursor = key('listing', state), 'unlist:' .. state
  local after = '(' .. (redis.call('HGET', key('upgrade'), cursor) or '')
  local page = redis.call('ZCARD', listing) > redis.call('ZCARD', key('state', state))
    and redis.call('ZRANGE', listing, after, '+', 'BYLEX', 'LIMIT', 0, limit) or {}
  for _, member in ipairs(page) do
    local id, submitted = parse_listed(member)
    if not is_current(id, submitted, state) then
      unlist(state, member)
    end
  end
  if #page > 0 then
    redis.call('HSET', key('upgrade'), cursor, page[#page])
    return 1
  end
end
return 0
