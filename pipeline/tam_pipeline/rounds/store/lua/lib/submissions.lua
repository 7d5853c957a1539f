-- Storing a packed round.
--
-- needs: ledger/clock, ledger/uploads, rounds/blocks, rounds/states

-- Reads the arguments of a Submission: see submissions.py.
local function take_submission()
  return { id = take(), run = take(), input_hash = take(), metadata_hash = take(),
    mechanism = take(), tasks = take(), seed_source = take(), seed = take(), reserve = take(),
    size = take(), packed = take(), urgent = take() }
end

-- Stores the round and its record, in a first state and with further fields.
-- It must then be given to `reindex`, or to `record_result`.
local function store_submission(round, kind, state, ...)
  local submitted = tick()
  round.kind, round.submitted, round.block = kind, submitted, join_block(submitted)
  store(key('input', round.run), round.packed, round.run)
  record_state(round, state, submitted,
    'run', round.run, 'kind', kind,
    'input_hash', round.input_hash, 'metadata_hash', round.metadata_hash,
    'mechanism', round.mechanism, 'tasks', round.tasks,
    'seed_source', round.seed_source, 'seed', round.seed, 'size', round.size,
    'reserve', round.reserve, 'submitted', submitted, 'queued', submitted, 'urgent', round.urgent,
    'block', round.block, ...)
end
