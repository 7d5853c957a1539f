#!lua flags=allow-oom
-- needs: ledger/clock, ledger/lists, rounds/erasing, rounds/records, streams/acknowledging
-- needs: streams/copies, streams/groups
-- Erase a round that has ended, and the parked copies of every run of its id. Its entries stay in
-- the stream, where readers pass over them.
--
-- Arguments: id, token of this request, the archive's consumer group
-- Reply:     {verdict, the time, "1" if it left a tombstone}. The verdict is "erased", "unknown",
--            or a state that is no ending.
-- Writes:    purged-runs, purged, purge:, and deletes what expiry does and the copies

local id, receipt, archive_group = take(), key('purge', take()), take()
local earlier = redis.call('GET', receipt)
if earlier then
  return words(earlier)
end
local round = read(id, 'state', 'run', 'entry')
if round.state and not round.entry then
  return { round.state, digits(now), '0' }
end

local copies = redis.call('ZRANGE', key('parked-of', id), 0, -1)
for _, path in ipairs(copies) do
  local stream, name, entry = path:match('^([^:]+):(.+):([^:]+)$')
  local group = group_keys(stream, name)
  drop_due(group, entry)
  drop_copy(group, entry)
end
if round.state then
  redis.call('HSET', key('purged-runs'), round.run, round.entry)
  erase(id)
end
local is_held = find_group('results', archive_group).last
if is_held then
  redis.call('ZADD', key('purged'), digits(now), id)
end

local reply = { (round.state or #copies > 0) and 'erased' or 'unknown', digits(now),
  is_held and '1' or '0' }
redis.call('SET', receipt, table.concat(reply, ' '), 'EX', 60)
return reply
