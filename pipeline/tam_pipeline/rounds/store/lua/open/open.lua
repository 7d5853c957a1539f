#!lua
-- needs: ledger/clock, ledger/memory, ledger/uploads, rounds/blocks, rounds/states
-- Open a round: store its roster, and fix its seed before any request can arrive.
--
-- Arguments: id, run, mechanism, seed, microseconds until it closes (or ""),
--            most tasks (or ""), bytes to reserve for its result, size, roster
-- Reply:     {verdict, the record}. The verdict is "accepted", "taken", "full" or "upload lost".
-- Writes:    round:, input:, state:open, deadlines, stats

local id, run, mechanism, seed = take(), take(), take(), take()
local closes_in, max_tasks, reserve, size, roster = take(), take(), take(), take(), take()
local record = key('round', id)
local known = redis.call('HGET', record, 'run')
local verdict = 'accepted'

if known then
  verdict = known == run and 'accepted' or 'taken'
elseif #roster + reserve + 1000 > free_bytes() then
  verdict = 'full'
elseif not arrived(roster, run, size) then
  verdict = 'upload lost'
else
  local opened = tick()
  store(key('input', run), roster, run)
  move({ id = id }, 'open', opened, 'block', join_block(opened),
    'run', run, 'kind', 'open', 'mechanism', mechanism,
    'seed_source', 'committed', 'seed', seed,
    'closes_in', closes_in, 'max_tasks', max_tasks, 'tasks', 0, 'arrivals', 0, 'pairs', 0,
    'text', size, 'size', size, 'reserve', reserve, 'attempts', 0, 'submitted', opened)
  if closes_in ~= '' then
    redis.call('HSET', record, 'closes', digits(now + closes_in))
    redis.call('ZADD', key('deadlines'), digits(now + closes_in), id)
  end
  count('accepted', 1)
  count('reserved', reserve)
end
redis.call('UNLINK', key('upload', run))
return { verdict, redis.call('HGETALL', record) }
