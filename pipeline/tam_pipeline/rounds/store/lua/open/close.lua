#!lua flags=allow-oom
-- needs: rounds/closing
-- Queue an open round. Closing one that is already closed changes nothing.
--
-- Arguments: id
-- Reply:     the record, which is empty for an unknown id
-- Writes:    round:, state:, deadlines

local round = read_open(take())
if round.state == 'open' then
  close(round)
end
return redis.call('HGETALL', key('round', round.id))
