#!lua flags=allow-oom
-- needs: ledger/clock, rounds/records, rounds/states
-- Queue a failed or cancelled round again, with the same run and seed, and fresh attempts.
--
-- Arguments: id, token of this request
-- Reply:     {verdict, the record}. The verdict is "ok", "unknown", "not abandoned",
--            "never closed" or "of a pool".
-- Writes:    round:, state:, stats

local id, token = take(), take()
local round = read(id, 'state', 'kind', 'reserve', 'queued', 'retry_token')
local verdict = 'ok'

if not round.state then
  verdict = 'unknown'
elseif round.retry_token == token then
  verdict = 'ok'
elseif round.state ~= 'failed' and round.state ~= 'cancelled' then
  verdict = 'not abandoned'
elseif round.kind == 'pool' then
  verdict = 'of a pool'
elseif not round.queued then
  verdict = 'never closed'
else
  local queued = tick()
  redis.call('HDEL', key('round', id), 'entry', 'error', 'ended', 'started', 'holder', 'token')
  move(round, 'queued', queued, 'queued', queued, 'attempts', 0, 'retry_token', token)
  count('reserved', round.reserve)
end
return { verdict, redis.call('HGETALL', key('round', id)) }
