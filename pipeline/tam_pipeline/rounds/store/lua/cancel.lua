#!lua flags=allow-oom
-- needs: rounds/closing, rounds/endings, rounds/records
-- Cancel a round that has not ended. Whoever holds it finds out, and changes nothing.
--
-- Arguments: id, token of this request
-- Reply:     {verdict, the record}. The verdict is "ok", "unknown" or "ended".
-- Writes:    round:, state:, results, deadlines, stats, unreported, and what closing writes

local id, token = take(), take()
read_open(id) -- past its deadline it is closed first, and so can be retried
local round = read(id, 'state', 'run', 'kind', 'reserve', 'mechanism', 'cancel_token')
local verdict = 'ok'

if not round.state then
  verdict = 'unknown'
elseif round.state == 'done' or round.state == 'failed' then
  verdict = round.cancel_token == token and 'ok' or 'ended'
elseif round.state ~= 'cancelled' and round.cancel_token ~= token then
  local cause = round.state == 'open' and 'cancelled while open' or 'cancelled on request'
  redis.call('HSET', key('round', id), 'cancel_token', token)
  redis.call('ZREM', key('deadlines'), id)
  redis.call('UNLINK', key('sets', round.run))
  abandon(round, 'cancelled', cause)
end
return { verdict, redis.call('HGETALL', key('round', id)) }
