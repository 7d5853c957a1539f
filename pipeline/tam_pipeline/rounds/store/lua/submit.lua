#!lua
-- needs: ledger/memory, ledger/uploads, rounds/records, rounds/states, rounds/submissions
-- Accept rounds: deduplicate, fix the seed, store and queue.
--
-- Arguments: for each round: id, run, input hash, metadata hash, mechanism, tasks,
--            seed source (or ""), seed, bytes to reserve for its result, size, packed round,
--            1 if it is urgent
-- Reply:     for each round {verdict, run, state}. The verdict is "accepted", "duplicate", "full",
--            "upload lost", or what differs: "input", "metadata" or "seed".
-- Writes:    round:, input:, state:queued, listing:, blocks, stats

local free = free_bytes()
local replies, accepted, reserved = {}, {}, 0

local function verdict_on_known(known, round)
  if known.run == round.run then
    return 'accepted'
  elseif known.input_hash ~= round.input_hash then
    return 'input'
  elseif known.metadata_hash ~= round.metadata_hash then
    return 'metadata'
  elseif round.seed_source == 'given' and (known.seed_source == '' or known.seed ~= round.seed) then
    return 'seed'
  end
  return 'duplicate'
end

while more() do
  local round = take_submission()
  local needed = round.reserve + #round.packed + 1000
  local reply

  if redis.call('EXISTS', key('round', round.id)) == 1 then
    local known = read(round.id, 'run', 'state', 'input_hash', 'metadata_hash', 'seed_source',
      'seed')
    reply = { verdict_on_known(known, round), known.run, known.state }
  elseif needed > free then
    reply = { 'full', '', '' }
  elseif not arrived(round.packed, round.run, round.size) then
    reply = { 'upload lost', '', '' }
  else
    store_submission(round, 'whole', 'queued', 'attempts', '0')
    free, reserved = free - needed, reserved + round.reserve
    accepted[#accepted + 1] = round
    reply = { 'accepted', round.run, 'queued' }
  end

  if round.packed == '' then
    redis.call('UNLINK', key('upload', round.run))
  end
  replies[#replies + 1] = reply
end

if #accepted > 0 then
  reindex(accepted, nil, 'queued')
  count('accepted', #accepted)
  count('reserved', reserved)
end
return replies
