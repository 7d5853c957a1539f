#!lua flags=allow-oom
-- needs: ledger/uploads, rounds/leases, rounds/queue, rounds/records, rounds/results
-- Store the results of the rounds that a lease still holds, release the rest, and drop it.
--
-- Arguments: token, then for each result: id, and what `take_result` reads. Its JSON is "" when it
--            was uploaded under "<token>.<id>".
-- Reply:     {rounds that still wait, the ids that this lease has done, space-separated}
-- Writes:    round:, result:, results, state:, leases, holdings, stats, pace:

local token = take()
local held, unsolved, done = held_by(token), {}, {}
for _, round in ipairs(held) do
  unsolved[round.id] = round
end

while more() do
  local id, result = take(), take_result()
  local round, upload = unsolved[id], token .. '.' .. id
  if round and arrived(result.json, upload, result.size) then
    record_result(round, result, upload)
    unsolved[id] = nil
    done[#done + 1] = id
  else
    local earlier = read(id, 'state', 'token')
    if earlier.state == 'done' and earlier.token == token then
      done[#done + 1] = id
    end
    redis.call('UNLINK', key('upload', upload))
  end
end

for _, round in ipairs(held) do
  if unsolved[round.id] then
    release(round)
  end
end
drop_lease(token)
publish_results('running')
return { redis.call('ZCARD', QUEUE), table.concat(done, ' ') }
