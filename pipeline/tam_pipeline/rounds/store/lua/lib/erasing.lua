-- Deleting a round.
--
-- needs: rounds/listing, rounds/records

-- Delete all that belongs to a round that has ended.
local function erase(id)
  local round = read(id, 'run', 'state', 'block', 'submitted')
  unlist(round.state, listed(round))
  redis.call('ZREM', key('state', round.state), id)
  redis.call('UNLINK', key('round', id), key('result', id), key('input', round.run),
    key('requests', round.run), key('withdrawals', round.run))
end
