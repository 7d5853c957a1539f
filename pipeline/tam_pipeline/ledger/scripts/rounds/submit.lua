#!lua
-- Accept rounds: deduplicate, fix the seed, store and queue.
--
-- Arguments: for each round: id, run, queue, input hash, metadata hash, mechanism, tasks,
--            seed source (or ""), seed, bytes to reserve for its result, size, packed round,
--            1 if it is urgent
-- Reply:     for each round {verdict, run, state}. The verdict is "accepted", "duplicate", "full",
--            "upload lost", or what differs: "input", "metadata" or "seed".
-- Writes:    round:, input:, queue:, listing:, blocks, formats, stats

local free = free_bytes()
local replies, formats, accepted, reserved = {}, {}, 0, 0

local function verdict_on_known(round, run, input_hash, metadata_hash, source, seed)
  if round.run == run then
    return 'accepted'
  elseif round.input_hash ~= input_hash then
    return 'input'
  elseif round.metadata_hash ~= metadata_hash then
    return 'metadata'
  elseif source == 'given' and (round.seed_source == '' or round.seed ~= seed) then
    return 'seed'
  end
  return 'duplicate'
end

while more() do
  local id, run, format, input_hash, metadata_hash = take(), take(), take(), take(), take()
  local mechanism, tasks, source, seed = take(), take(), take(), take()
  local reserve, size, packed, urgent = take(), take(), take(), take()
  local needed = reserve + #packed + 1000
  local reply

  if redis.call('EXISTS', key('round', id)) == 1 then
    local round = read(id, 'run', 'state', 'input_hash', 'metadata_hash', 'seed_source', 'seed')
    local verdict = verdict_on_known(round, run, input_hash, metadata_hash, source, seed)
    reply = { verdict, round.run, round.state }
  elseif needed > free then
    reply = { 'full', '', '' }
  elseif not arrived(packed, run, size) then
    reply = { 'upload lost', '', '' }
  else
    local queued = tick()
    store(key('input', run), packed, run)
    move({ id = id, format = format }, 'queued', queued,
      'run', run, 'kind', 'whole', 'format', format,
      'input_hash', input_hash, 'metadata_hash', metadata_hash,
      'mechanism', mechanism, 'tasks', tasks, 'seed_source', source, 'seed', seed,
      'size', size, 'reserve', reserve, 'attempts', '0', 'submitted', queued, 'queued', queued,
      'urgent', urgent)
    free, accepted, reserved = free - needed, accepted + 1, reserved + reserve
    formats[format] = true
    reply = { 'accepted', run, 'queued' }
  end

  if packed == '' then
    redis.call('UNLINK', key('upload', run))
  end
  replies[#replies + 1] = reply
end

if accepted > 0 then
  count('accepted', accepted)
  count('reserved', reserved)
end
for format in pairs(formats) do
  redis.call('SADD', key('formats'), format)
  wake_workers(format)
end
return replies
